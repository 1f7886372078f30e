_target_: hsigraph.methods.VCA
