# @package _global_
# Zhao, Yuan and Wang, Tables 2 to 4: purity, and time against size.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: cluster_in_cluster,two_spirals,crescent_moon
      method: sc,sc_i,nec,nec_i,agc,agc_i
      scene.n_points: 2000,10000,40000
