# Table 2, on instances whose objectives conflict. Every point meets every training instance once.
budget: {evaluations: 1000000}
instances:
  train: [{family: conflict, seed: 101, count: 6}]
  test: [{family: conflict, seed: 1, count: 3}]
algorithms:
  mohs:
    space: {hms: [10, 20, 30], hmcr: [0.85, 0.93, 0.99], par_min: [0.3, 0.7, 0.9], improvisations: [100, 500, 1000]}
    fixed: {par_max: null, bw_min: 0.45, bw_max: 0.9, restart: false}
tuning: {runs: 500, batch: 81, sampler: grid, repeats: 1}
comparison: {seeds: 3}
