_target_: hsigraph.methods.FSFDPC
n_density_neighbors: 20
