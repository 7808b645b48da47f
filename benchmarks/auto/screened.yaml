# Tunes `auto` for carry-over objectives under a budget of seconds, where it screens moves. Generated instances only.
name: auto-screened
seed: 1
budget: {seconds: 2}
instances:
  train:
    - {family: delay, units: 50, stations: 64, seed: 100, count: 4}
    - {family: delay, units: 70, stations: 40, seed: 100, count: 4}
  test:
    - {family: delay, units: 50, stations: 64, seed: 200, count: 4}
    - {family: delay, units: 70, stations: 40, seed: 200, count: 4}
algorithms:
  auto:
    fixed: {exact: false, quantile: 0.1}
    space:
      heat: {low: 0.06, high: 0.4, log: true, default: 0.15}
      chill: {low: 0.1, high: 0.8, log: true, default: 0.35}
      screen: {low: 1.5, high: 8.0, log: true, default: 3.5}
tuning: {runs: 300}
comparison: {seeds: 2}
