defaults: [sc, _self_, {override affinity: knn}]
affinity:
  n_neighbors: 100
standardize: false
brightness: 1.0
