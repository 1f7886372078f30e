_target_: hsigraph.methods.PowerRcut
n_levels: 5
n_regions: null  # gathered before the eigenproblem; null is ten for each segment
min_size: null
brightness: 0.25  # 1 keeps all of a pixel's brightness, 0 only its direction
n_clusters: auto  # segments, not classes: the truth's count does not apply
