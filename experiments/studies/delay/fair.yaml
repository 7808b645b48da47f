budget: {evaluations: 100000}
instances:
  train: [{family: delay, seed: 101, count: 8}]
  test: ["delay/truck-*"]
algorithms:
  sa: {}
  improved_ga: {}
  gasa: {}
tuning: {runs: 200}
comparison: {seeds: 5}
