title: Every name of the kit
paper: no paper
campaigns: [one, front]
quick:
  one: {comparison: {seeds: 2}}
