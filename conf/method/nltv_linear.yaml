_target_: hsigraph.methods.NLTVLinear
init: kmeans  # kmeans, k-means++, random, h2nmf, or a list of centroids
fidelity: null  # lambda; null sets it from fidelity_ratio
fidelity_ratio: 10
euclidean_weight: null  # mu; null sets it from euclidean_ratio
euclidean_ratio: 0.3
n_neighbors: 20
patch_size: 3
tol: 0.001
max_iter: 30
