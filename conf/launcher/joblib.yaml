# @package _global_
defaults:
  - override /hydra/launcher: joblib
hydra:
  launcher:
    n_jobs: ${hsigraph.workers:}
    batch_size: 1
