_target_: hsigraph.graphs.SparseManifold
n_neighbors: 30
sparsity: 10.0
