_target_: hsigraph.methods.Auto
use_location: true  # false: by spectra alone, even where classes overlap
n_queries: 0  # pixels to ask about: of the truth if there is one, and else in queries.csv
answers: null  # a filled-in queries.csv
