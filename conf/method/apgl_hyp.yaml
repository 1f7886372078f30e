defaults: [apgl, _self_]
penalty: 0.01
