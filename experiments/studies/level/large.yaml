# The methods' own rule would take 25 million swaps here. Four sweeps are 2 million.
budget: {evaluations: 3000000}
instances:
  test: ["level/M4-*"]
algorithms:
  A: {use: sa_equilibrium, fixed: {initial_candidates: 200000, cooling_rate: 0.97, sweeps: 4, restart: false}}
  B: {use: sa_connolly, fixed: {initial_candidates: 200000, sweeps: 4, restart: false}}
comparison: {seeds: 1}
