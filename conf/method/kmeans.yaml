_target_: hsigraph.methods.KMeans
n_init: 10
max_iter: 300
