title: Stochastic task times and harmony search
paper: Fattahi & Askari (2018)
campaigns: [paper, exact, grid, taguchi, tuner, confidence, fair]
quick:
  paper: {comparison: {seeds: 2}}
  grid:
    budget: {evaluations: 1000}
    instances: {train: [{family: conflict, seed: 101, count: 2}]}
    comparison: {seeds: 1}
  taguchi: {budget: {evaluations: 500}, tuning: {repeats: 1}, comparison: {seeds: 1}}
  tuner: {budget: {evaluations: 500}, tuning: {runs: 60}, comparison: {seeds: 1}}
  confidence: {budget: {evaluations: 3000}}
  fair: {budget: {evaluations: 3000}, tuning: {runs: 20, batch: 4}, comparison: {seeds: 1}}
