# Any clusterer: method=external method.estimator._target_=sklearn.cluster.Birch
_target_: hsigraph.methods.External
normalize: false
estimator:
  _target_: sklearn.cluster.BisectingKMeans
