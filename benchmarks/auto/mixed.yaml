# Tunes `auto` for sums of objectives of different shapes, on generated instances only.
name: auto-mixed
seed: 1
objectives: {delay: 1, station_workload: 0.02, setups: 3}
budget: {evaluations: 500000}
instances:
  train:
    - {family: conflict, units: 40, seed: 100, count: 4}
    - {family: conflict, units: 80, seed: 100, count: 4}
  test:
    - {family: conflict, units: 40, seed: 200, count: 3}
    - {family: conflict, units: 80, seed: 200, count: 3}
algorithms:
  auto:
    fixed: {exact: false, quantile: 0.1, walk: 50}
tuning: {runs: 120}
comparison: {seeds: 1}
