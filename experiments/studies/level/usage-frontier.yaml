objectives: [setups, usage_variation]
budget: {evaluations: 200000}
instances:
  test: ["level/M1-*"]
algorithms:
  mosa: {fixed: {move: swap}}
  dp: {}
comparison: {seeds: 5}
