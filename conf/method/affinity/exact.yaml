_target_: hsigraph.graphs.ExactKernel
width: null  # alpha for spectra; null is 0.035
spatial_width: 0.5
backend: auto  # auto, tiled or keops
memory_budget: 536870912
