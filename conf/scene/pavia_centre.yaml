_target_: hsigraph.load_scene
name: pavia_centre
