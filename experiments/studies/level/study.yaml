title: Level scheduling with annealing methods A and B
paper: the annealing thesis (its text names no author)
campaigns: [paper, large, rules, workload, usage-frontier, workload-frontier, fair]
quick:
  paper: {algorithms: &few {A: {fixed: {initial_candidates: 200}}, B: {fixed: {initial_candidates: 200}}}, budget: {evaluations: 20000}, comparison: {seeds: 1}}
  large: {algorithms: *few, budget: {evaluations: 5000}}
  rules: {instances: {test: ["level/M[1-3]-*", level/M4-A]}}
  workload: {algorithms: *few, instances: {test: [{file: "times/*.csv", demands: {A: [16, 1, 1, 1, 1]}}]}}
  usage-frontier: &short {budget: {evaluations: 10000}, comparison: {seeds: 1}}
  workload-frontier: *short
  fair: {budget: {evaluations: 3000}, tuning: {runs: 20, batch: 4}, comparison: {seeds: 1}}
