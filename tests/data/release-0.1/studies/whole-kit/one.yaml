budget: {evaluations: 500}
instances: {train: "stoppage/PL[12]", test: "stoppage/PS[1-3]"}
algorithms: {sa: {}, random: {}}
tuning: {runs: 20, batch: 4}
comparison: {seeds: 3}
