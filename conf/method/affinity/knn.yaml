_target_: hsigraph.graphs.NearestNeighbors
n_neighbors: 20
