_target_: hsigraph.graphs.Nystrom
width: null  # alpha for spectra; null is 0.035
spatial_width: 0.5
n_samples: 500
