_target_: hsigraph.methods.H2NMF
