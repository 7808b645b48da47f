# Stand-ins at the sizes of Table 6, whose parts are unpublished. Random sequences stand for the paper's
# enumeration that was stopped after ten hours.
budget: {evaluations: 60000}
instances:
  test:
    - {family: bypass, name: P13-generated, seed: 13, demand: [5, 10, 15], parts: 10, stations: 10}
    - {family: bypass, name: P14-generated, seed: 14, demand: [10, 15, 20], parts: 15, stations: 15}
    - {family: bypass, name: P15-generated, seed: 15, demand: [10, 15, 20, 25], parts: 30, stations: 30}
    - {family: bypass, name: P16-generated, seed: 16, demand: [20, 25, 30, 35, 40], parts: 40, stations: 30}
    - {family: bypass, name: P17-generated, seed: 17, demand: [40, 40, 40, 40, 40], parts: 40, stations: 30}
algorithms:
  ga: {fixed: {generations: 1000, restart: false}}
  random: {}
  auto: {}  # for a best known value
comparison: {seeds: 10}
