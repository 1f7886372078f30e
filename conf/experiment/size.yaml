# @package _global_
# Time against the number of pixels: 200 columns by this many rows.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: synthetic
      method: auto,dlss,nltv_linear,agc_i,power_rcut
      scene.rows: 25,100,400,1000
cache_gb: 0
