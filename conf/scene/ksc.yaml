_target_: hsigraph.load_scene
name: ksc
