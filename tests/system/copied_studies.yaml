# What the pinned studies find with --quick. A verdict that the clock decides is left out, and so is evidence that
# the tuner decides.
stoppage:
- claim: Cloud annealing finds better values than plain annealing on the small problems.
  verdict: does not hold
  evidence: cloud_sa 0.0628% and plain 1.25% from the best known (p = 0.062, 10 instances)
- claim: It finds significantly better values on the large problems.
  verdict: holds
  evidence: cloud_sa 0.41% and plain 6.32% from the best known (p = 0.002, 10 paired runs)
- claim: Its lead grows with the size of the problem.
  verdict: holds
  evidence: 1.18 points on the small problems and 5.91 on the large
- claim: It takes less time.
  evidence: 33,051 evaluations a run against 6,651; the first table has the times
- claim: It converges faster.
  verdict: holds
  evidence: after 5,665 evaluations it is 4.38% from the optimum, plain 7.33%
- claim: The cloud temperature is what improves the search.
  verdict: holds
  evidence: cloud_sa 0.178% and best of five 0.939% from the best known (p = 0.0078, 15 instances)
- claim: It outperforms annealing (at equal budgets, both tuned).
  verdict: does not hold
stochastic:
- claim: The small problems have fronts of several points.
  verdict: does not hold
  evidence: enumeration gives fronts of at most 1 point
- claim: MID on the small problems is that of Table 5.
  verdict: does not hold
  evidence: the exact front of S1 has 222.56; 276.097 is printed
- claim: Harmony search has the lower MID.
  verdict: does not hold
  evidence: better on 0, equal on 6 and worse on 6 of the 12 problems
- claim: Harmony search has the higher SNS.
  verdict: does not hold
  evidence: better on 0, equal on 12 and worse on 0 of the 12 problems
- claim: Harmony search finds more Pareto solutions.
  verdict: does not hold
  evidence: better on 0, equal on 12 and worse on 0 of the 12 problems
- claim: NSGA-II is faster on the small problems.
  evidence: its settings take 20,020 evaluations against 2,020
- claim: Harmony search performs better (by hypervolume, where objectives conflict).
  verdict: does not hold
  evidence: mohs 62.2% and nsga2 1.42% from the best known (p = 0.031, 6 instances)
- claim: HMS 20, HMCR 0.85 and 100 improvisations are among the grid's best.
  verdict: does not hold
  evidence: its best PAR puts it at place 17 of 81; among the best is taken as the top tenth
- claim: The planned utility work holds with the chosen confidence of 0.975.
  verdict: holds
  evidence: exceeded in 87.5% of days at 0.5, 43.8% of days at 0.8, 0.0783% of days at 0.9, 0% of days at 0.975, 0% of days at 0.99
- claim: Harmony search performs better (at equal budgets, both tuned).
  verdict: does not hold
whole-kit:
- claim: Annealing is ahead.
  verdict: holds
  evidence: sa (default) 0.962% and random 16.6% from the best known (p = 0.031, 6 paired runs)
- claim: It is so in every plant.
  verdict: cannot be tested
  evidence: there are no data
- claim: The kit is whole.
  verdict: holds
  evidence: this ran
