budget: {evaluations: 30000}
instances:
  train:
    - {family: stoppage, units: 30, models: 8, seed: 101, count: 5}
    - {family: stoppage, units: 100, models: 15, seed: 101, count: 5}
  test: ["stoppage/*"]
algorithms:
  cloud_sa: {}
  sa: {}
tuning: {runs: 400}
comparison: {seeds: 5}
