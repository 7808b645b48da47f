budget: {evaluations: 1000}
instances:
  test: ["stochastic/*"]
algorithms:
  enumerate: {}
comparison: {seeds: 1}
