name: pinned
seed: 5
objectives: {"heat.py:heat": 1, setups: 2}
budget: {evaluations: 400}
instances:
  train: ["level/M2-[BD]"]
  test: ["level/M2-[ACE]"]
algorithms:
  sa: {}
  mine: {use: "restarts.py:search", space: {tries: {low: 1, high: 200, log: true}}}
  random: {tune: false}
tuning: {runs: 40}
comparison: {seeds: 2, ablation: true}
