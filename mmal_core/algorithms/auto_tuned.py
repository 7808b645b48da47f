"""The parameters of `auto` for each shape of problem."""

_START = {
    "heat": 1.0,
    "quantile": 0.1,
    "chill": 0.1,
    "swap": 0.4,
    "insert": 0.2,
    "reverse": 0.3,
    "block": 0.1,
    "near": 0.3,
    "walk": 50.0,
}
TUNED = dict.fromkeys(["Levelling", "Pairs", "CarryOver", "Windows", "Bypass", "Mixed", "Pareto"], _START)
