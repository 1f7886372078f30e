# @package _global_
# Zhu et al., section V-G: mu, as the Euclidean distances' ratio to the cosine ones.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a,urban
      method: nltv_linear,nltv_quadratic
      method.euclidean_ratio: 0.001,0.01,0.1,1,10
      seed: range(3)
