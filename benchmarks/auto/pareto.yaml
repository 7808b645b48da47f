# Tunes `auto` for Pareto problems, on generated instances only.
name: auto-pareto
seed: 1
objectives: [setups, station_workload]
budget: {evaluations: 600000}
instances:
  train:
    - {family: level, units: 60, stations: 8, seed: 100, count: 4}
    - {family: level, units: 120, stations: 8, seed: 100, count: 4}
  test:
    - {family: level, units: 60, stations: 8, seed: 200, count: 3}
    - {family: level, units: 120, stations: 8, seed: 200, count: 3}
algorithms:
  auto:
    fixed: {exact: false, quantile: 0.1}
tuning: {runs: 120}
comparison: {seeds: 1}
