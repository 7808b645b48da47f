mosa:
  start: random
  heat: 0.09919
  cooling_rate: 0.7043
  steps_per_temperature: 5
  scatter: 1.2
  move: mixed
  span: 0.3905
nsga2:
  start: random
  restart: true
  population: 10
  crossover_rate: 0.8
  mutation_rate: 0.5
  move: mixed
