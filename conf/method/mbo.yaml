_target_: hsigraph.methods.GraphMBO
n_neighbors: 10
n_steps: 3
fidelity: 1.0
init: k-means++
tol: 0.001
max_iter: 100
