defaults: [{affinity: exact}, _self_]
_target_: hsigraph.methods.SpectralClustering
solver: eigen  # eigen or multiplicative
init: eigen  # or random: where the multiplicative solver starts
standardize: true
brightness: 0.6
orthogonality: 0.5
tol: 1e-4
max_iter: 2000
