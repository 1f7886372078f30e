defaults: [kmeans, _self_]
_target_: hsigraph.methods.SphericalKMeans
