name: own-algorithm
budget: {evaluations: 3000}
instances:
  train: ["stoppage/PL*"]
  test: ["stoppage/PS*"]
algorithms:
  mine: {use: "my_search.py:search", space: {width: {low: 1, high: 64, log: true}}}
  sa: {}
tuning: {runs: 100}
comparison: {seeds: 3}
