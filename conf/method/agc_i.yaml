defaults: [agc, _self_]
solver: multiplicative
