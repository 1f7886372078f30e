_target_: hsigraph.methods.Interpolator
mask: null  # a file, non-zero where the cube is damaged
detect: true
