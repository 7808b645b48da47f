title: Operator delays, three metaheuristics and a MILP
paper: Albana, Aroui, Alpan & Frein (2014)
campaigns: [paper, milp, fair]
quick:
  paper: {budget: {evaluations: 30000}, comparison: {seeds: 2}}
  milp: {algorithms: {milp: {fixed: {time_limit: 0.5}}}}
  fair: {budget: {evaluations: 3000}, tuning: {runs: 20, batch: 4}, comparison: {seeds: 1}}
