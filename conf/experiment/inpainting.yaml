# @package _global_
# Chayes et al., Tables 1 and 2, with given endmembers; nearest_endmember is the same without inpainting.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a,urban
      method: nearest_endmember,apgl,apgl_hyp
      method.endmembers: truth
      corrupt.noise: 0,0.1
      seed: range(3)
summary:
  published:
    salinas_a apgl corrupt.noise=0: OA 0.769
    salinas_a apgl corrupt.noise=0.1: OA 0.768
    salinas_a apgl_hyp corrupt.noise=0: OA 0.696
    salinas_a apgl_hyp corrupt.noise=0.1: OA 0.726
    urban apgl corrupt.noise=0: OA 0.830
    urban apgl corrupt.noise=0.1: OA 0.817
    urban apgl_hyp corrupt.noise=0: OA 0.830
    urban apgl_hyp corrupt.noise=0.1: OA 0.820
