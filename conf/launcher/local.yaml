# @package _global_
defaults:
  - override /hydra/launcher: submitit_local
hydra:
  launcher:
    gpus_per_node: ${hsigraph.gpus:}  # or submitit hides them all
    timeout_min: 60
