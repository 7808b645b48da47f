objectives: {"rule_excess:high": 1000000, "changes:colour": 1000, "rule_excess:low": 1}
rules:
  - {name: sunroof, at_most: 1, in_any: 3, hard: true}
  - {name: towbar, at_most: 1, in_any: 3, group: high}
  - {name: 4wd, at_most: 2, in_any: 6, group: low}
batches:
  - {of: colour, at_least: 2, at_most: 6}
