name: format-5
objectives: [usage_variation]
budget: {evaluations: 300}
instances: {train: "level/M2-[BD]", test: "level/M2-[AC]"}
algorithms:
  sa:
    space: {move: [swap, insert], span: {low: 0.1, high: 1, when: move == 'swap'}}
    fixed: {cooling_rate: 0.8}
    forbidden: [span < 0.2]
    start: [{move: insert}]
  auto: {tune: false, fixed: {exact: false}}
tuning: {runs: 12, batch: 4}
comparison: {seeds: 2, equal_time: true, ablation: true}
