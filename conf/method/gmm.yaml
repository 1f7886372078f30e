_target_: hsigraph.methods.External
normalize: true
estimator:
  _target_: sklearn.mixture.GaussianMixture
  n_components: null
