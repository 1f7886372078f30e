defaults: [dlss, _self_]
_target_: hsigraph.methods.ActiveDLSS
n_queries: 14
strategy: modes  # modes, margin (the paper's rule) or random
answers: null  # a filled-in queries.csv
