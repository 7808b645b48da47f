# Tunes `auto` for carry-over objectives, on generated instances only.
name: auto-carry-over
seed: 1
budget: {evaluations: 2000000}
instances:
  train:
    - {family: delay, units: 50, stations: 32, seed: 100, count: 4}
    - {family: delay, units: 70, stations: 16, seed: 100, count: 4}
  test:
    - {family: delay, units: 50, stations: 32, seed: 200, count: 3}
    - {family: delay, units: 70, stations: 16, seed: 200, count: 3}
algorithms:
  auto:
    fixed: {exact: false, quantile: 0.1, walk: 50}
tuning: {runs: 200}
comparison: {seeds: 1}
