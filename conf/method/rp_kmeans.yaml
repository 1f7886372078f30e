_target_: hsigraph.methods.External
normalize: true
estimator:
  _target_: sklearn.pipeline.make_pipeline
  _args_:
    - {_target_: sklearn.random_projection.GaussianRandomProjection, n_components: null}
    - {_target_: sklearn.cluster.KMeans, n_init: 10}
