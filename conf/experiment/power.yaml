# @package _global_
# Challa et al.: AMI on the labelled pixels, at an unstated number of segments.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: indian_pines,salinas,pavia_university
      method: power_rcut,power_spectral
      method.n_regions: null,30  # with 30 the eigenproblem has nothing to do
      seed: range(5)
summary:
  published:
    indian_pines power_rcut method.n_regions=null: AMI 0.73
