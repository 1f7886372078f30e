defaults: [sc, _self_, {override affinity: nystrom}]
