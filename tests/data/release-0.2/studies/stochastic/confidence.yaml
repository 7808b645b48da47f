# The same three lines, planned at five confidence levels. The analysis simulates each plan.
objectives: [utility_work]
budget: {evaluations: 100000}
instances:
  test:
    - {family: conflict, name: generated-0.5, confidence: 0.5, count: 3}
    - {family: conflict, name: generated-0.8, confidence: 0.8, count: 3}
    - {family: conflict, name: generated-0.9, confidence: 0.9, count: 3}
    - {family: conflict, name: generated-0.975, confidence: 0.975, count: 3}
    - {family: conflict, name: generated-0.99, confidence: 0.99, count: 3}
algorithms:
  sa: {}
comparison: {seeds: 1}
