_target_: hsigraph.methods.Auto
use_location: false  # true: a map of regions, in which position counts beside the spectrum
match_illumination: false  # true: correct each file's light to that of the first
n_queries: 0  # pixels to ask about: of the truth if there is one, and else in queries.csv
answers: null  # polygons, points, a raster of classes, or a filled-in queries.csv
