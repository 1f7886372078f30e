_target_: hsigraph.datasets.toy_scene
name: cluster_in_cluster
n_points: 2000
random_state: 0
