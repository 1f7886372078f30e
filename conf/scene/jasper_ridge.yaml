_target_: hsigraph.load_scene
name: jasper_ridge
