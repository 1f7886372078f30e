defaults: [nltv_linear, _self_]
_target_: hsigraph.methods.NLTVQuadratic
init: k-means++
stability: 10
simplex_search: auto  # auto, grid or coordinate
