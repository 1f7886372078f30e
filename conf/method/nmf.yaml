_target_: hsigraph.methods.NMF
tol: 0.01
max_iter: 300
