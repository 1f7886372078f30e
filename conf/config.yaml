defaults:
  - _self_
  - scene: indian_pines
  - method: dlss
  - override hydra/help: hsigraph
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

file: null            # your own cube, in place of a scene; a plain argument sets it
truth: null           # a map of class ids (0: unlabelled) to score against
n_clusters: null      # a number, or auto; null takes the truth's count, and auto without a truth
device: auto          # auto, cpu, cuda or cuda:N
seed: 0
crop: null            # [row_start,row_stop,col_start,col_stop]
variable: null        # which array of the file is the cube
truth_variable: null

hydra:
  job:
    name: hsigraph
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
