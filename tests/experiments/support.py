"""What the tests of several rooms share."""

from tests.support import ROOT

WEAR_PAPER = ROOT / "examples" / "wear-paper"
PLANT_EXAMPLE = ROOT / "examples" / "plant"
HARD_ROOF_RULE = {"name": "roof", "at_most": 1, "in_any": 3, "hard": True}
USER_CODE_CAMPAIGN = {
    "name": "own",
    "objectives": ["code/value.py:value"],
    "budget": {"evaluations": 3000},
    "instances": {"test": ["[ab].json"]},
    "algorithms": {"sa": {"time_limit": 1}, "edd": {}, "my talker": {"use": "code/talker.py:search"}},
    "comparison": {"seeds": 2},
}
"""This campaign runs in the folder of the fixture `user_code`."""
PARAMETERS = """
rate.max "--rate="  r     (0, 0.001)            | kind %in% c(1, 2)  # a comment
kind     "--kind "  c     (0, 1, "2")
ants     "-a "      i,log (1, 100)
elite    ""         i     (1, "min(ants, 10)")  | kind != 0
mode     "--"       c     ("very fast")
"""
STARTS = "kind ants elite rate.max\n2 7 3 0.00002\n0 50 NA NA\n"
"""PARAMETERS and STARTS are a parameter file and a file of initial configurations for irace."""
