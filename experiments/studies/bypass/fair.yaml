budget: {evaluations: 20000}
instances:
  train: [{family: bypass, units: 50, seed: 101, count: 8}]
  test: [bypass/P0, {family: bypass, units: 50, seed: 1, count: 9}]
algorithms:
  ga: {}
  sa: {}
  random: {}
tuning: {runs: 300}
comparison: {seeds: 5}
