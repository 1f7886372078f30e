# @package _global_
# Murphy and Maggioni, Table II: OA / AA / kappa. Its other scenes are crops at unstated positions.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a
      method: kmeans,pca_kmeans,ica_kmeans,rp_kmeans,dbscan,sc_knn,gmm,smce,h2nmf,mbo,fsfdpc,dl,dlss
      seed: range(5)
summary:
  published:
    salinas_a kmeans: 0.63 / 0.66 / 0.52
    salinas_a pca_kmeans: 0.63 / 0.66 / 0.52
    salinas_a ica_kmeans: 0.57 / 0.56 / 0.44
    salinas_a rp_kmeans: 0.63 / 0.66 / 0.53
    salinas_a dbscan: 0.71 / 0.71 / 0.63
    salinas_a sc_knn: 0.83 / 0.88 / 0.80
    salinas_a gmm: 0.64 / 0.61 / 0.55
    salinas_a smce: 0.47 / 0.42 / 0.30
    salinas_a h2nmf: 0.63 / 0.66 / 0.53
    salinas_a mbo: 0.70 / 0.81 / 0.65
    salinas_a fsfdpc: 0.63 / 0.61 / 0.54
    salinas_a dl: 0.83 / 0.88 / 0.79
    salinas_a dlss: 0.85 / 0.90 / 0.81
