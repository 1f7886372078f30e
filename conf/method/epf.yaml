_target_: hsigraph.methods.EPF
share: 0.01  # of the pixels, labelled from the truth
radius: 3
blur: 0.01
