# @package _global_
# Zhu et al., Tables II to V. The Salinas-A figures are as Chayes et al. report them.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: synthetic,salinas_a,indian_pines,urban,pavia_university,ksc
      method: kmeans,spherical_kmeans,nmf,h2nmf,mbo,nltv_linear,nltv_quadratic
      seed: range(5)
summary:
  published:
    salinas_a kmeans: OA 0.695
    salinas_a h2nmf: OA 0.701
    salinas_a nltv_quadratic: OA 0.804
    urban kmeans: OA 0.653
    urban h2nmf: OA 0.732
    urban nltv_quadratic: OA 0.816
