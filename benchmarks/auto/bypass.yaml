# Tunes `auto` for lines with a bypass, on generated instances only.
name: auto-bypass
seed: 1
budget: {evaluations: 150000}
instances:
  train:
    - {family: bypass, units: 40, seed: 100, count: 4}
    - {family: bypass, units: 100, seed: 100, count: 4}
  test:
    - {family: bypass, units: 40, seed: 200, count: 3}
    - {family: bypass, units: 100, seed: 200, count: 3}
algorithms:
  auto:
    fixed: {exact: false, quantile: 0.1, walk: 50}
tuning: {runs: 120}
comparison: {seeds: 1}
