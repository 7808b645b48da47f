# The same annealing, set by an orthogonal array. It has the test instances and the budget of campaign.yaml.
name: taguchi
budget: {evaluations: "50 * units * stations"}
instances:
  train:
    - {family: delay, name: d30x20, units: 30, stations: 20, seed: 101, count: 2}
    - {family: delay, name: d30x40, units: 30, stations: 40, seed: 101, count: 2}
    - {family: delay, name: d60x20, units: 60, stations: 20, seed: 101, count: 2}
    - {family: delay, name: d60x40, units: 60, stations: 40, seed: 101, count: 2}
  test:
    - {family: delay, name: d30x20, units: 30, stations: 20, count: 8}
    - {family: delay, name: d30x40, units: 30, stations: 40, count: 8}
    - {family: delay, name: d60x20, units: 60, stations: 20, count: 8}
    - {family: delay, name: d60x40, units: 60, stations: 40, count: 8}
  classes: [units, stations]
algorithms:
  sa-taguchi:
    use: sa
    space:
      steps_per_temperature: {choices: [0.5, 5, 50], per: units}
      cooling_rate: [0.8, 0.9, 0.99]
      initial_acceptance: [0.001, 0.03, 0.9]
      move: [swap, insert, reverse]
tuning: {sampler: taguchi, repeats: 3}
comparison: {seeds: 3}
