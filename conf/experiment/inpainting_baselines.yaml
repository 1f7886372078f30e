# @package _global_
# Chayes et al., Table 2: the methods that it compares with.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a,urban
      method: kmeans,h2nmf,nltv_quadratic
      corrupt.noise: 0.1
      seed: range(3)
summary:
  published:
    salinas_a kmeans: OA 0.509
    salinas_a h2nmf: OA 0.584
    salinas_a nltv_quadratic: OA 0.710
