defaults: [nec, _self_]
solver: multiplicative
