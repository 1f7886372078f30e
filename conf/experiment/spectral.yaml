# @package _global_
# Zhao, Yuan and Wang, Table 5: purity / NMI.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: samson,jasper_ridge,salinas_a,indian_pines
      method: sc,sc_i,nec,nec_i,agc,agc_i
      seed: range(5)
summary:
  published:
    samson sc: 0.85 / 0.61
    samson sc_i: 0.85 / 0.60
    samson nec: 0.73 / 0.53
    samson nec_i: 0.85 / 0.60
    samson agc: 0.88 / 0.73
    samson agc_i: 0.91 / 0.75
    jasper_ridge sc: 0.83 / 0.71
    jasper_ridge sc_i: 0.91 / 0.76
    jasper_ridge nec: 0.70 / 0.56
    jasper_ridge nec_i: 0.83 / 0.71
    jasper_ridge agc: 0.72 / 0.66
    jasper_ridge agc_i: 0.82 / 0.70
    salinas_a sc: 0.81 / 0.80
    salinas_a sc_i: 0.85 / 0.79
    salinas_a nec: 0.78 / 0.77
    salinas_a nec_i: 0.80 / 0.81
    salinas_a agc: 0.79 / 0.78
    salinas_a agc_i: 0.84 / 0.81
    indian_pines sc: 0.36 / 0.44
    indian_pines sc_i: 0.46 / 0.46
    indian_pines nec: 0.43 / 0.45
    indian_pines nec_i: 0.43 / 0.49
    indian_pines agc: 0.35 / 0.43
    indian_pines agc_i: 0.42 / 0.46
