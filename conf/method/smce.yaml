defaults: [sc, _self_, {override affinity: sparse_manifold}]
standardize: false
brightness: 1.0
