# Annealing against a genetic algorithm and a printed table, with budgets and a parameter that grow with the instance.
# No paper has these generated instances, so the two CSV files are stand-ins. Their first lines say how they were made.
name: journal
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
  sa:
    space:
      steps_per_temperature: {low: 0.5, high: 50.0, log: true, per: units}
      cooling_rate: {low: 0.8, high: 0.995}
      initial_acceptance: {low: 0.0001, high: 0.9, log: true}
      move: [swap, insert, reverse, mixed]
  ga: {tune: false, fixed: {population: {value: 1, per: units}}}
  earlier-paper: {results: earlier-paper.csv}
tuning: {runs: 300, per_class: true}
comparison: {seeds: 3, best_known: best.csv, control: sa}
