_target_: hsigraph.graphs.Anchors
n_anchors: null
n_neighbors: 5
placement: kmeans  # kmeans, random or grid
spatial_weight: 2.0
window: 3
