# Line stoppage cost: annealing, genetic or harmony search?
name: stoppage
seed: 1
budget: {evaluations: 30000}
instances:
  train: ["stoppage/PS[2479]", "stoppage/PL2"]
  test: ["stoppage/PS[13568]", "stoppage/PS10", "stoppage/PL[1345]"]
algorithms:
  sa: {}
  ga: {}
  mohs: {}
tuning: {runs: 400}
comparison: {seeds: 5}
