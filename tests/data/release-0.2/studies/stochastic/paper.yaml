# The large problems have the demands of Table 6 and the recipe of §6.5; their own data is unpublished.
budget: {evaluations: 1000000}  # never reached: each algorithm stops where the paper's does
instances:
  test:
    - "stochastic/*"
    - {family: stochastic, name: L1-generated, seed: 1, demand: [4, 6, 3, 2, 2, 3]}
    - {family: stochastic, name: L2-generated, seed: 2, demand: [4, 4, 2, 3, 3, 4]}
    - {family: stochastic, name: L3-generated, seed: 3, demand: [5, 5, 4, 3, 2, 1]}
    - {family: stochastic, name: L4-generated, seed: 4, demand: [4, 4, 3, 5, 5, 3, 2, 4]}
    - {family: stochastic, name: L5-generated, seed: 5, demand: [5, 4, 4, 4, 3, 3, 2, 5]}
    - {family: stochastic, name: L6-generated, seed: 6, demand: [3, 5, 5, 2, 4, 3, 4, 4]}
    - {family: conflict, name: C1-generated, seed: 1, demand: [4, 6, 3, 2, 2, 3]}
    - {family: conflict, name: C2-generated, seed: 2, demand: [4, 4, 2, 3, 3, 4]}
    - {family: conflict, name: C3-generated, seed: 3, demand: [5, 5, 4, 3, 2, 1]}
    - {family: conflict, name: C4-generated, seed: 4, demand: [4, 4, 3, 5, 5, 3, 2, 4]}
    - {family: conflict, name: C5-generated, seed: 5, demand: [5, 4, 4, 4, 3, 3, 2, 5]}
    - {family: conflict, name: C6-generated, seed: 6, demand: [3, 5, 5, 2, 4, 3, 4, 4]}
algorithms:
  mohs:
    fixed: {hms: 20, hmcr: 0.85, par_min: 0.2, par_max: 2, bw_min: 0.45, bw_max: 0.9, improvisations: 100, restart: false}
  nsga2: {fixed: {population: 20, generations: 1000, restart: false}}
comparison: {seeds: 10}
