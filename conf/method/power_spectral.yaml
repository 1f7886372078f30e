defaults: [power_rcut, _self_]
_target_: hsigraph.methods.PowerSpectral
