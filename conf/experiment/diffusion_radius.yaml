# @package _global_
# Murphy and Maggioni, Figure 14.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a,indian_pines
      method: dlss
      method.radius: range(11)
