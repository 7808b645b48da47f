"""The parameters of `auto` for each shape of problem, as the campaigns in benchmarks/auto found them.

For sums of different shapes, tuning found nothing that did better on its test instances than these round values.
"""

_NAMES = ("heat", "quantile", "chill", "swap", "insert", "reverse", "block", "near", "walk")
_VALUES = {
    "Levelling": (0.3368, 0.1, 0.634, 0.07826, 0.3969, 0.9835, 0.04256, 0.7748, 50.0),
    "Pairs": (0.1015, 0.1, 0.3184, 0.02147, 0.01, 0.4408, 0.01063, 0.8164, 50.0),
    "CarryOver": (0.1013, 0.1, 0.02149, 0.2843, 0.2776, 0.03013, 0.5648, 0.3683, 50.0),
    "Windows": (0.1496, 0.001, 0.09618, 0.01597, 0.01181, 0.4691, 0.02374, 0.6926, 50.0),
    "Bypass": (0.611, 0.1, 0.01042, 0.01928, 0.2486, 0.1692, 0.03412, 0.6338, 50.0),
    "Pareto": (0.09567, 0.1, 0.04867, 0.07895, 0.1473, 0.5017, 0.03818, 0.1312, 19.95),
    "Mixed": (1.0, 0.1, 0.1, 0.4, 0.2, 0.3, 0.1, 0.3, 50.0),
}
TUNED = {shape: dict(zip(_NAMES, values, strict=True)) for shape, values in _VALUES.items()}
SCREENED = {"heat": 0.1263, "chill": 0.2046, "screen": 8.0}
"""These values replace the others for a carry-over objective under a budget of seconds."""
PLANT = {
    "heat": 0.15,
    "chill": 0.1221,
    "later_heat": 2.766,
    "later_chill": 0.02226,
    "change_heat": 0.2609,
    "change_chill": 0.1192,
    "second": 1.634,
    "third": 0.8,  # not tuned: a campaign's value hardly shows the third level
    "swap": 0.1911,
    "insert": 0.1883,
    "reverse": 1.0,
    "block": 0.1457,
    "near": 0.08693,
    "exploring": 0.02,
    "neutral": 0.003736,
}
