defaults: [dlss, _self_]
_target_: hsigraph.methods.ActiveDLSS
n_queries: 14
strategy: modes  # modes, margin (the paper's rule) or random
answers: null  # polygons, points, a raster of classes, or a filled-in queries.csv
