defaults:
  - _self_
  - scene: indian_pines
  - method: auto
  - restore: null
  - experiment: null
  - launcher: null
  - override hydra/help: hsigraph
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

file: null            # your own cube, in place of a scene; a plain argument sets it
truth: null           # a map of class ids (0: unlabelled) or of fractions, to score against
true_endmembers: null  # spectra to score an unmixing against
n_clusters: null      # a number, or auto; null takes the truth's count, and auto without a truth
device: auto          # auto, cpu, cuda or cuda:N
seed: 0
model: null           # a saved model.npz to apply, in place of fitting
report: null          # write report.html; null does so except in a sweep
preprocess: null      # continuum, snv or derivative, or a list of them

# Naming and handing on
library: null         # spectra to suggest names from
library_measure: angle  # or continuum
polygons: false       # also write labels.gpkg
min_area: 0           # the smallest polygon: square metres if projected, and else pixels

# Reading
crop: null            # [row_start,row_stop,col_start,col_stop]
bands: null           # such as 0-99,120, from 0
wavelengths: null     # such as 400-1340,1460-1790, in nanometres
mask: null            # a map, non-zero for the pixels to keep
no_data: null         # the stored value for no data, in place of the file's own
band_axis: null       # 0 for an array with its bands first
variable: null        # which array or sheet is the cube; B* or B2,B3,B4 if each is a band
truth_variable: null
mask_variable: null
answers_variable: null  # the class column of method.answers; or [CODES,NAMES]
calibrate: false      # counts to reflectance, by the white and dark references beside the file
white: null           # references to calibrate by, in place of those
dark: null

# Restoring
restored_format: geotiff  # or envi
endmember_scale: 1    # multiplies endmembers from a file, to bring them to the cube's units
corrupt:              # seeded damage for experiments, as shares of the pixels or columns
  noise: 0
  removed: 0
  stripes: 0

# Campaigns
block_gb: 8           # a larger file is labelled in blocks of rows, a job for each
part: null            # the campaign sets it for each of its jobs

# Sweeps
objective: oa         # the score that a job returns to Hydra's sweeper
cache_gb: 2           # disk for reusing neighbours and eigenvectors; 0 turns it off
patch: null           # run on this cell of patch_grid only
patch_grid: [4, 6]
summary:
  published: null     # figures to show beside ours, keyed by scene, method and settings
  paired_with: null   # a method to test every other against

hydra:
  callbacks:
    planner:
      _target_: hsigraph.cli.sweep.Planner
  job:
    name: hsigraph
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
