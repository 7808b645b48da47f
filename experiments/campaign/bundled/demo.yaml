# Level output against set-ups: which family draws the best frontier?
name: demo
seed: 1
objectives: [setups, usage_variation]
budget: {evaluations: 30000}
instances:
  train: ["level/M1-[CEG]", "level/M2-[BDFH]", "level/M3-[BDFH]"]
  test: ["level/M1-[DFH]", "level/M2-[ACEG]", "level/M3-[ACEGI]"]
algorithms:
  mosa: {}
  nsga2: {}
  mohs: {}
tuning: {runs: 400}
comparison: {seeds: 5, equal_time: true}
