# Written by mmal: the campaign with every default filled in.
format: 1
name: small
seed: 1
objectives: [setups, usage_variation]
budget: {evaluations: 2000}
instances:
  train: [level/M1-B, level/M1-D]
  test: [level/M2-A, level/M2-C]
algorithms:
  mosa:
    use: mosa
    tune: true
    space:
      cooling_rate: {low: 0.6, high: 0.99, log: false}
      heat: {low: 0.002, high: 2.0, log: true}
      move:
        choices: [swap, insert, reverse, mixed]
      scatter: {low: 0.0, high: 2.0, log: false}
      span: {low: 0.02, high: 1.0, log: true}
      steps_per_temperature: {low: 2, high: 500, log: true}
    fixed: {start: random}
  nsga2:
    use: nsga2
    tune: true
    space:
      population:
        choices: [10, 20, 40]
    fixed: {start: random, generations: null, restart: true, crossover_rate: 0.8, mutation_rate: 0.5, move: mixed}
  random:
    use: random
    tune: false
    fixed: {}
tuning: {runs: 30, batch: 4, sampler: tpe}
comparison: {seeds: 2}
