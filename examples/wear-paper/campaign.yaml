name: wear-paper
objectives: ["wear.py:wear"]
budget: {evaluations: 20000}
instances:
  train: ["days/train-*.csv"]
  test: ["days/test-*.csv"]
  line: line.yaml
algorithms:
  threshold:
    use: "threshold.py:search"
    space:
      threshold: {low: 0.01, high: 20.0, log: true}
      reach: {low: 1, high: 60, log: true}
      swap_share: {low: 0.0, high: 1.0}
  sa: {}
  ga: {}
tuning: {runs: 150}
comparison: {seeds: 3}
