# @package _global_
# Murphy and Maggioni, Figure 12 and Table III: chosen against random queries.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scene: salinas_a
      method: active_dlss
      method.strategy: modes,margin,random
      method.n_queries: 0,3,7,14,28,56
      seed: range(3)
summary:
  published:
    method.strategy=margin method.n_queries=3: OA 0.995
    method.strategy=margin method.n_queries=14: OA 1.00
