# Tunes `auto` for spacing rules, on generated instances only.
name: auto-windows
seed: 1
budget: {evaluations: 8000000}
instances:
  train:
    - {family: cars, units: 150, seed: 100, count: 4}
    - {family: cars, units: 300, seed: 100, count: 4}
  test:
    - {family: cars, units: 150, seed: 200, count: 3}
    - {family: cars, units: 300, seed: 200, count: 3}
algorithms:
  auto:
    fixed: {exact: false, quantile: 0.001, walk: 50}
tuning: {runs: 300}
comparison: {seeds: 2}
