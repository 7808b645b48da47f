objectives: [setups, usage_variation]
budget: {evaluations: 500}
instances: {test: level/M2-A}
algorithms: {mosa: {}, random: {}}
comparison: {seeds: 2}
