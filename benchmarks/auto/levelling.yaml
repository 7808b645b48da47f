# Tunes `auto` for levelling objectives, on generated instances only.
name: auto-levelling
seed: 1
objectives: [station_workload]
budget: {evaluations: 500000}
instances:
  train:
    - {family: level, units: 100, stations: 8, seed: 100, count: 4}
    - {family: level, units: 300, stations: 8, seed: 100, count: 4}
  test:
    - {family: level, units: 100, stations: 8, seed: 200, count: 3}
    - {family: level, units: 300, stations: 8, seed: 200, count: 3}
algorithms:
  auto:
    fixed: {exact: false, quantile: 0.1, walk: 50}
tuning: {runs: 120}
comparison: {seeds: 1}
