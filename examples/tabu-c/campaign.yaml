# First build the program: make -C examples/tabu-c tabu
name: tabu-c
objectives: [usage_variation]
budget: {evaluations: 5000}
instances:
  train: ["level/M3-[A-C]"]
  test: ["level/M3-[D-I]"]
algorithms:
  tabu:
    command: ./tabu {instance} --seed {seed} --evaluations {evaluations} {params}
    space:
      tenure: {low: 0, high: 50, default: 7}
      aspiration: {choices: [none, best], default: best, when: tenure > 0}
      candidates: {low: 1, high: 200, log: true, default: 20}
      reach: {low: 1, high: 50, log: true, default: 10}
  sa: {}
tuning: {runs: 150}
comparison: {seeds: 3}
