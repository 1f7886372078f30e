defaults: [nltv_linear, _self_]
_target_: hsigraph.methods.NLTVQuadratic
euclidean_ratio: 0.1
n_neighbors: 10
stability: 10
simplex_search: auto  # auto, grid or coordinate
