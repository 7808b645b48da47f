# Ranked rules and paint batches on generated plant days: annealing, genetic or harmony search?
name: plant
seed: 1
budget: {evaluations: 50000}
instances:
  train: [{family: plant, units: 120, seed: 1, count: 8}]
  test: [{family: plant, units: 120, seed: 11, count: 10}]
algorithms:
  auto: {tune: false}
  sa: {}
  ga: {}
  mohs: {}
  random: {}
tuning: {runs: 200}
comparison: {seeds: 3}
