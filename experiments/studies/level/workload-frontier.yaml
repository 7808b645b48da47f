objectives: [setups, workload]
budget: {evaluations: 200000}
instances:
  test:
    - file: times/simple-low.csv
      demands:  # set M1
        A: [16, 1, 1, 1, 1]
        B: [15, 2, 1, 1, 1]
        C: [13, 4, 1, 1, 1]
        D: [10, 5, 2, 2, 1]
        E: [8, 7, 2, 2, 1]
        F: [6, 6, 5, 2, 1]
        G: [5, 5, 5, 3, 2]
        H: [5, 4, 4, 4, 3]
        I: [4, 4, 4, 4, 4]
algorithms:
  mosa: {fixed: {move: swap}}
  dp: {}
comparison: {seeds: 5}
