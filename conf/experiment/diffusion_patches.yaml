# @package _global_
# Murphy and Maggioni, Table IV: DLSS against each method over patches, by a paired t-test.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: indian_pines,pavia_centre,ksc
      patch: range(24)
      method: kmeans,pca_kmeans,ica_kmeans,rp_kmeans,dbscan,sc_knn,gmm,smce,h2nmf,mbo,fsfdpc,dl,dlss
summary:
  paired_with: dlss
