cycle_time: 10
objectives: {delay: 1, rule_violations: 2}
stations:
  - {name: Weld, length: 13}
  - {name: Paint, length: 13}
  - {name: Trim, length: 12}
rules:
  - {name: sunroof, at_most: 2, in_any: 3}
