# @package _global_
# One method of each family on every small scene.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a,indian_pines,samson,jasper_ridge
      method: auto,dlss,nltv_quadratic,agc_i,power_rcut,apgl,kmeans
