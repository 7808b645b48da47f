name: pinned
seed: 3
objectives: [setups, usage_variation]
budget: {evaluations: 600}
instances:
  train: ["level/M2-[BD]", week.csv]
  test: ["level/M2-[AC]", day.csv]
algorithms:
  mosa: {}
  wide: {use: nsga2, space: {population: [10, 20, 40], mutation_rate: {low: 0.05, high: 0.9}}, fixed: {crossover_rate: 0.7}}
  mine: {use: "my_search.py:search", space: {width: {low: 1, high: 40, log: true}, patience: {low: 1, high: 200}}}
  random: {tune: false}
tuning: {runs: 90, batch: 4}
comparison: {seeds: 2}
