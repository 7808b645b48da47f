# The paper does not describe its plain annealing. Here it has the same schedule, no cloud and one reversal a step.
budget: {evaluations: 1000000}  # never reached: each algorithm stops at its final temperature
instances:
  test: ["stoppage/*"]
algorithms:
  cloud_sa: {fixed: {cooling_rate: 0.9, final_temperature: 0.001, reversals: 5, restart: false}}
  plain: {use: cloud_sa, fixed: {cloud: false, reversals: 1, restart: false}}
  best of five: {use: cloud_sa, fixed: {cloud: false, reversals: 5, restart: false}}
comparison: {seeds: 10}
