_target_: hsigraph.methods.NFINDR
