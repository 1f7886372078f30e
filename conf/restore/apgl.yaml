_target_: hsigraph.methods.APGLRestorer
mask: null  # a file, non-zero where the cube is damaged
detect: true
denoise: false
patch_size: 3
shrinkage: 0.003
max_rank: 40
tol: 0.2
max_iter: 200
