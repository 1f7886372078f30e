_target_: hsigraph.methods.DL
n_neighbors: 100
n_density_neighbors: 20
n_eigenvectors: null
diffusion_time: 30
bandwidth: 1.0
