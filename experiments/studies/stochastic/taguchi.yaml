# Table 2's levels of HMS, HMCR and PAR in an orthogonal array. A run has the evaluations of the paper's own setting.
budget: {evaluations: 2020}
instances:
  train: [{family: conflict, seed: 101, count: 6}]
  test: [{family: conflict, seed: 1, count: 10}]
algorithms:
  taguchi:
    use: mohs
    space:
      hms: {choices: [10, 20, 30], default: 20}
      hmcr: {choices: [0.85, 0.93, 0.99], default: 0.85}
      par_min: {choices: [0.3, 0.7, 0.9], default: 0.3}
    fixed: {par_max: null, bw_min: 0.45, bw_max: 0.9, restart: false}
tuning: {sampler: taguchi, repeats: 3}
comparison: {seeds: 10}
