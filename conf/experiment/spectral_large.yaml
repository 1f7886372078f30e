# @package _global_
# Zhao, Yuan and Wang, Table 5: the scenes on which the paper's exact kernel ran out of memory.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas,pavia_university,ksc,urban
      method: nec,nec_i,agc,agc_i
      seed: range(5)
