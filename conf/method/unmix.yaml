_target_: hsigraph.methods.Unmixer
endmembers: null  # a library, or a run's folder; null finds n_clusters of them in the scene
shade: true  # false: no pixel is darker or brighter than its mixture
smoothing: 1  # a factor on the total variation; 0 unmixes each pixel alone
min_fraction: 0  # a material with less is dropped from the pixel
