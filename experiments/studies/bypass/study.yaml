title: A bypass sub-line and a genetic algorithm
paper: Mirzapour Al-e-Hashem & Aryanezhad
campaigns: [small, sweeps, large, fair]
quick:
  small: {comparison: {seeds: 1}}
  sweeps: {comparison: {seeds: 2}}
  large: {budget: {evaluations: 5000}, comparison: {seeds: 2}}
  fair: {budget: {evaluations: 3000}, tuning: {runs: 20, batch: 4}, comparison: {seeds: 1}}
