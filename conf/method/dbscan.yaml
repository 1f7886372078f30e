_target_: hsigraph.methods.External
normalize: true
estimator:
  _target_: sklearn.cluster.DBSCAN
  eps: 0.15  # in units of the spectra's root-mean-square distance from their mean
  min_samples: 20
