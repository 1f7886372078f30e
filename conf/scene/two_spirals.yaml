_target_: hsigraph.datasets.toy_scene
name: two_spirals
n_points: 2000
random_state: 0
