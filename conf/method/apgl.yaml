_target_: hsigraph.methods.APGL
endmembers: extract  # extract, truth (supervised), or a file
penalty: 0.0
discard: 0.3
discard_pixels: 0.0
mask: null  # a file, non-zero where the cube is damaged
detect: true
patch_size: 3
shrinkage: 0.003
max_rank: 40
tol: 0.2
max_iter: 200
