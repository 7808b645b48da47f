def search(problem, rng, tries=3):
    assert problem.instance.name != "M2-C" or tries > 3, "too few tries for this one"
    for _ in range(tries):
        problem.evaluate(rng.permutation(problem.units))
