budget: {evaluations: 1}
instances:
  test: ["level/*"]
algorithms: {edd: {}, goal_chasing_1: {}, goal_chasing_2: {}, miltenburg: {}, ding_cheng: {}, assignment: {}}
comparison: {seeds: 1}
