budget: {evaluations: 1000000}  # never reached: both methods stop after 50 N(N - 1)/2 swaps
instances:
  test: ["level/M[1-3]-*"]
algorithms:
  A: {use: sa_equilibrium, fixed: {initial_candidates: 200000, cooling_rate: 0.97, sweeps: 50, restart: false}}
  B: {use: sa_connolly, fixed: {initial_candidates: 200000, sweeps: 50, restart: false}}
  constant: {use: sa_connolly, fixed: {initial_candidates: 200000, sweeps: 50, temperature: 1, restart: false}}
comparison: {seeds: 5}
