# @package _global_
# Chayes et al., Figure 8: accuracy against the share of pixels removed.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a
      method: nearest_endmember,apgl,apgl_hyp
      method.endmembers: truth
      corrupt.removed: 0,0.25,0.5,0.75
