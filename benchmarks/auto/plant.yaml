# Tunes `auto` for a plant's days, on generated ones only.
name: auto-plant
seed: 1
budget: {evaluations: 25000000}
instances:
  train:
    - {family: plant, units: 500, seed: 100, count: 10}
    - {family: plant, units: 1100, seed: 120, count: 14}
  test:
    - {family: plant, units: 500, seed: 200, count: 10}
    - {family: plant, units: 1100, seed: 220, count: 14}
algorithms:
  auto:
    fixed: {exact: false}
    space:
      heat: {low: 0.15, high: 1.5, log: true, default: 0.5}
      chill: {low: 0.05, high: 0.8, log: true, default: 0.16}
      later_heat: {low: 0.3, high: 4.0, log: true, default: 1.0}
      later_chill: {low: 0.02, high: 0.5, log: true, default: 0.1}
      change_heat: {low: 0.12, high: 0.6, log: true, default: 0.3}
      change_chill: {low: 0.1, high: 0.8, log: true, default: 0.27}
      second: {low: 0.7, high: 6.0, log: true, default: 2.0}
      swap: {low: 0.03, high: 1.0, log: true, default: 0.3}
      insert: {low: 0.03, high: 1.0, log: true, default: 0.3}
      reverse: {low: 0.03, high: 1.0, log: true, default: 0.3}
      block: {low: 0.03, high: 1.0, log: true, default: 0.3}
      near: {low: 0.02, high: 0.7, log: true, default: 0.2}
      exploring: {low: 0.02, high: 0.6, log: true, default: 0.1}
      neutral: {low: 0.0005, high: 0.3, log: true, default: 0.005}
tuning: {runs: 800}
comparison: {seeds: 1}
