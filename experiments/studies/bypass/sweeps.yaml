# Tables 2 and 3. The paper does not give their number of generations.
budget: {evaluations: 1000000}
instances:
  test: [bypass/P0]
algorithms:
  population 15: {use: ga, fixed: {<<: &rule {generations: 250, restart: false}, population: 15}}
  population 20: {use: ga, fixed: {<<: *rule, population: 20}}
  population 25: {use: ga, fixed: {<<: *rule, population: 25}}
  population 30: {use: ga, fixed: {<<: *rule, population: 30}}
  population 40: {use: ga, fixed: {<<: *rule, population: 40}}
  population 50: {use: ga, fixed: {<<: *rule, population: 50}}
  population 100: {use: ga, fixed: {<<: *rule, population: 100}}
  mutation 0.1: {use: ga, fixed: {<<: *rule, mutation_rate: 0.1, crossover_rate: 0.9}}
  mutation 0.2: {use: ga, fixed: {<<: *rule, mutation_rate: 0.2, crossover_rate: 0.8}}
  mutation 0.3: {use: ga, fixed: {<<: *rule, mutation_rate: 0.3, crossover_rate: 0.7}}
  mutation 0.4: {use: ga, fixed: {<<: *rule, mutation_rate: 0.4, crossover_rate: 0.6}}
  mutation 0.5: {use: ga, fixed: {<<: *rule, mutation_rate: 0.5, crossover_rate: 0.5}}
  mutation 0.6: {use: ga, fixed: {<<: *rule, mutation_rate: 0.6, crossover_rate: 0.4}}
  mutation 0.7: {use: ga, fixed: {<<: *rule, mutation_rate: 0.7, crossover_rate: 0.3}}
  mutation 0.8: {use: ga, fixed: {<<: *rule, mutation_rate: 0.8, crossover_rate: 0.2}}
  mutation 0.9: {use: ga, fixed: {<<: *rule, mutation_rate: 0.9, crossover_rate: 0.1}}
comparison: {seeds: 10}
