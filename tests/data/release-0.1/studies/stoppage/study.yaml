title: Line stoppage cost and cloud-theory annealing
paper: Amlashi & Zandieh (2011)
campaigns: [paper, fair]
quick:
  paper: {comparison: {seeds: 2}}
  fair: {budget: {evaluations: 3000}, tuning: {runs: 20, batch: 4}, comparison: {seeds: 1}}
