budget: {evaluations: 100000}
instances:
  train: [{family: level, seed: 101, count: 8}]
  test: ["level/M3-*"]
algorithms:
  A: {use: sa_equilibrium}
  B: {use: sa_connolly}
  sa: {}
  ding_cheng: {}
tuning: {runs: 200}
comparison: {seeds: 5}
