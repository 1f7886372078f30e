_target_: hsigraph.datasets.toy_scene
name: crescent_moon
n_points: 2000
random_state: 0
