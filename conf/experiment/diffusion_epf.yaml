# @package _global_
# Murphy and Maggioni, Table III: the supervised yardstick.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a
      method: epf
      method.share: 0.01,0.05
      seed: range(10)
summary:
  published:
    method.share=0.01: 0.97 / 0.97 / 0.96
    method.share=0.05: 1.00 / 1.00 / 1.00
