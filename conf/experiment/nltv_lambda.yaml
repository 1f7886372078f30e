# @package _global_
# Zhu et al., section V-G: lambda, as the fidelity's ratio to the total variation.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a,urban
      method: nltv_linear,nltv_quadratic
      method.fidelity_ratio: 0.1,1,3,10,30,100,1000
      seed: range(3)
