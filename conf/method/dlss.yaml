defaults: [dl, _self_]
_target_: hsigraph.methods.DLSS
radius: 3
