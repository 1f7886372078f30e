# @package _global_
# Murphy and Maggioni, Figure 13.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a,indian_pines
      method: dlss
      method.diffusion_time: range(0,101,10)
