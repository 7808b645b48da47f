# Tunes `auto` for pair objectives, on generated instances only.
name: auto-pairs
seed: 1
budget: {evaluations: 1000000}
instances:
  train:
    - {family: stoppage, units: 100, models: 100, seed: 100, count: 4}
    - {family: stoppage, units: 200, models: 100, seed: 100, count: 4}
  test:
    - {family: stoppage, units: 100, models: 100, seed: 200, count: 3}
    - {family: stoppage, units: 200, models: 100, seed: 200, count: 3}
algorithms:
  auto:
    fixed: {exact: false, quantile: 0.1, walk: 50}
tuning: {runs: 120}
comparison: {seeds: 1}
