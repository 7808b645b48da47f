budget: {evaluations: 10000}
instances:
  train: [{family: conflict, seed: 101, count: 8}]
  test: [{family: conflict, seed: 1, count: 10}]
algorithms:
  mohs: {}
  nsga2: {}
tuning: {runs: 300}
comparison: {seeds: 5}
