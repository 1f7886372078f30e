# @package _global_
# Zhao, Yuan and Wang, section 3.2: the multiplicative update from either start.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: samson,jasper_ridge,salinas_a,indian_pines
      method: agc_i
      method.init: eigen,random
      seed: range(3)
