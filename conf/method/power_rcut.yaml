_target_: hsigraph.methods.PowerRcut
n_levels: 5
min_size: null
n_clusters: auto  # segments, not classes: the truth's count does not apply
