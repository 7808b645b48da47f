# Two objectives, ranked by IGD+, with classes that go by the instances' names.
name: fronts
objectives: [setups, usage_variation]
budget: {evaluations: "20 * units * models"}
instances:
  test:
    - {family: level, name: small, units: 20, models: 5, count: 6}
    - {family: level, name: large, units: 60, models: 10, count: 6}
  classes: {small: ["small-*"], large: ["large-*"]}
algorithms: {mosa: {}, nsga2: {}}
comparison: {seeds: 3, metric: igd_plus}
