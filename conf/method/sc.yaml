defaults: [{affinity: exact}, _self_]
_target_: hsigraph.methods.SpectralClustering
solver: eigen  # eigen or multiplicative
standardize: true
brightness: 0.6
orthogonality: 0.5
tol: 1e-4
max_iter: 500
