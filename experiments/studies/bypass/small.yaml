# Table 5 gives each problem its own number of generations; the analysis picks the matching one.
budget: {evaluations: 1000000}
instances:
  test: ["bypass/P[1-9]", bypass/P10]
algorithms:
  enumerate: {}
  ga 100: {use: ga, fixed: {generations: 100, restart: false}}
  ga 200: {use: ga, fixed: {generations: 200, restart: false}}
  ga 250: {use: ga, fixed: {generations: 250, restart: false}}
  ga 300: {use: ga, fixed: {generations: 300, restart: false}}
  ga 500: {use: ga, fixed: {generations: 500, restart: false}}
comparison: {seeds: 10}
