# The paper gives no stopping rules. These spend evaluations in the ratio of its times on the truck data,
# 17 : 270 : 430 seconds. All instances are generated; the plant's are unpublished.
budget: {evaluations: 780000}
instances:
  test: ["delay/*"]
algorithms:
  sa:
    fixed:
      <<: &cooling {move: reverse, initial_temperature: 10000, cooling_rate: 0.8, temperatures: 60}
      steps_per_temperature: 500
      restart: false
  improved_ga: {fixed: {population: 20, generations: 25000, restart: false}}
  gasa: {fixed: {<<: *cooling, population: 10, annealing_share: 0.38, restart: false}}
comparison: {seeds: 10}
