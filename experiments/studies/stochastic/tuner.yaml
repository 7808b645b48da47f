# The tuner on the ranges that Table 2's levels span, with the work that taguchi.yaml takes.
budget: {evaluations: 2020}
instances:
  train: [{family: conflict, seed: 101, count: 6}]
  test: [{family: conflict, seed: 1, count: 10}]
algorithms:
  tuner:
    use: mohs
    space:
      hms: {low: 10, high: 30, default: 20}
      hmcr: {low: 0.85, high: 0.99, default: 0.85}
      par_min: {low: 0.3, high: 0.9, default: 0.3}
    fixed: {par_max: null, bw_min: 0.45, bw_max: 0.9, restart: false}
tuning: {runs: 198}
comparison: {seeds: 10}
