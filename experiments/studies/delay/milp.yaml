# The paper gave CPLEX an hour.
budget: {evaluations: 1000000000}
instances:
  test: ["delay/*"]
algorithms:
  milp: {fixed: {time_limit: 20}}
comparison: {seeds: 1}
