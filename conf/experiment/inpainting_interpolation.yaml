# @package _global_
# The same damage, filled by plain spatial interpolation.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a
      method: nearest_endmember
      restore: interpolate
      method.endmembers: truth
      corrupt.noise: 0,0.1
      corrupt.removed: 0,0.25,0.5,0.75
