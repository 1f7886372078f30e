defaults: [sc, _self_]
solver: multiplicative
