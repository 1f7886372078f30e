_target_: hsigraph.load_scene
name: indian_pines
