# @package _global_
defaults:
  - override /hydra/launcher: submitit_slurm
hydra:
  launcher:
    gpus_per_node: 1
    cpus_per_task: 4
    mem_gb: 16
    timeout_min: 60
    array_parallelism: 64
