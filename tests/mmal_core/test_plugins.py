"""Users' files: what belongs to them, and how they run in the sandbox."""

import pickle
import sys
import textwrap

import pytest

from mmal_core import InputError, RunError, evaluate, load_instance, solve
from mmal_core.common.budget import Budget
from mmal_core.common.excerpt import Excerpt
from mmal_core.problems.problem import Problem
from mmal_core.user_code.files.bundle import Bundle, write_files
from mmal_core.user_code.files.plugin import Plugin
from tuning.targets.function import Function
from tuning.targets.line_problem import LineProblem, revisions_of

DAY = load_instance("level/M1-B")
PROBLEM = LineProblem(DAY.name, DAY, ("setups",), revisions_of(Problem(DAY, "setups")))
SEARCH = "\ndef search(problem, rng):\n    problem.evaluate(problem.units)\n"


def write(folder, files):
    write_files({name: textwrap.dedent(text).encode() for name, text in files.items()}, folder)


def shipped(folder, files, mentioned=()):
    """As a campaign has it. The user's folder is gone afterwards, as it is on another node."""
    write(folder / "paper", files)
    bundle = Bundle.of(Plugin.find("paper/mine.py:search", folder, mentioned))
    (folder / "paper").rename(folder / "gone")
    return bundle


def run(bundle, time_limit=60.0, seed=0, **setting):
    return Function(bundle, time_limit).run(PROBLEM, setting, Budget(evaluations=50), seed)


BESIDE = {
    "helper.py": "import deep\nX = 1",
    "deep.py": "",
    "unrelated.py": "",
    "random.py": "raise SystemExit",
    "pkg/__init__.py": "",
    "pkg/inner.py": "from . import sibling\nimport pathlib\nT = pathlib.Path(__file__).parent / 'own.txt'",
    "pkg/sibling.py": "",
    "pkg/unused.py": "",
    "pkg/own.txt": "",
    "lib/extra.py": "",
    "w.csv": "1",
    "mine.json": "",
    "trace.log": "",
    "index.txt": "w.csv",
    "tables/a.dat": "",
    "tables/b.dat": "",
    "tables/notes.md": "",
    "results/ledger.db": "",
    "results/runs.csv": "",
}


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("import random, numpy\n'''See w.csv'''\nKEY = {'tables': 1, 'results': '%.2f'}", ""),
        ("def later():\n    from helper import X", "deep.py helper.py"),
        ("from pkg import inner", "pkg/__init__.py pkg/inner.py pkg/own.txt pkg/sibling.py"),
        ("import importlib\nimportlib.import_module('deep')", "deep.py"),
        ("import sys\nsys.path.insert(0, str(HERE / 'lib'))\nimport extra", "lib/extra.py"),
        ("def later():\n    open('w.csv')", "w.csv"),
        ("def later():\n    print('It holds ' + open('w.csv').read())", "w.csv"),
        ("import importlib\ndef later(name):\n    importlib.import_module(f'de{name}')", "deep.py"),
        ("def later(name):\n    open(HERE / 'tables' / f'{name}.dat')", "tables/a.dat tables/b.dat"),
        (
            "def later(name):\n    open('tables/' + name + '.dat'), open('tables/%s.md' % name)",
            "tables/a.dat tables/b.dat tables/notes.md",
        ),
        (
            "import os\nFOLDER = 'tables'\ndef later():\n    os.listdir(FOLDER)",
            "tables/a.dat tables/b.dat tables/notes.md",
        ),
        ("def later():\n    pathlib.Path(__file__).with_suffix('.json').read_text()", "mine.json"),
        ("open(HERE / (HERE / 'index.txt').read_text()).close()", "index.txt w.csv"),
        ("LOG = 'trace.log'\ndef later():\n    open(LOG, 'a'), (HERE / 'results' / 'runs.csv').read_text()", ""),
    ],
)
def test_a_bundle_has_what_the_code_uses_and_no_more(tmp_path, code, expected):
    source = f"import pathlib\nHERE = pathlib.Path(__file__).parent\n{code}{SEARCH}"
    bundle = shipped(tmp_path, BESIDE | {"mine.py": source})
    assert sorted(bundle.files.keys() - {"mine.py"}) == expected.split()
    assert run(bundle).error is None
    assert not list(tmp_path.rglob("__pycache__"))
    assert not {"helper", "deep", "extra", "pkg"} & sys.modules.keys()


def test_source_is_stored_as_the_release_did_however_it_is_saved(tmp_path):
    text = f"# coding: latin-1\nWORD = 'é'{SEARCH}    print(WORD)\n"
    (tmp_path / "mine.py").write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    bundle = Bundle.of(Plugin.find("mine.py:search", tmp_path))
    assert bundle.files == {"mine.py": text.encode()}
    assert run(bundle).log == "é"


def test_too_much_data_stays_behind_with_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("mmal_core.user_code.files.bundle.SHIPPED_BYTES", 1000)
    assert shipped(tmp_path, {"mine.py": f"F = 'big.bin'{SEARCH}", "big.bin": "0" * 1000}).files.keys() == {"mine.py"}
    assert "big.bin" in caplog.text


def test_each_run_finds_helpers_and_data_as_they_were(tmp_path):
    code = """
        import tuning
        def search(problem, rng, table=""):
            from experiments import NAME
            tuning.SEEN.append(1)
            print(NAME, len(tuning.SEEN), open(table).read())
            open(table[:1] + table[1:], "r+").write("spoilt")
            problem.evaluate(problem.units)
    """
    files = {"mine.py": code, "tuning.py": "SEEN = []", "experiments/__init__.py": "NAME = 'one'", "t.txt": "clean"}
    one = shipped(tmp_path / "one", files, ["t.txt"])
    other = shipped(tmp_path / "other", files | {"experiments/__init__.py": "NAME = 'other'"}, ["t.txt"])
    logs = [run(pickle.loads(pickle.dumps(bundle)), table="t.txt").log for bundle in (one, other, one)]
    assert logs == ["one 1 clean", "other 1 clean", "one 1 clean"]
    assert "No such file or directory: 'u.txt' (a campaign ships only" in run(one, table="u.txt").error


def test_users_own_numba_code_works_and_is_compiled_once(tmp_path):
    code = """
        import numba, numpy as np
        from numba.core import event
        from numba.experimental import jitclass
        from kernels import turned
        np.random.seed(3)
        KEPT = []

        @jitclass([("by", numba.int64)])
        class Turn:
            def __init__(self, by):
                self.by = by

        def search(problem, rng, keeps=False):
            with event.install_recorder("numba:compile") as compiled:
                problem.evaluate(turned(problem.units, Turn(2).by))
            print(bool(compiled.buffer), sum(turned.stats.cache_hits.values()), np.random.randint(1000), len(KEPT))
            KEPT.extend([1] * keeps)
    """
    kernels = (
        "import numba, numpy as np\n@numba.njit(cache=True)\ndef turned(units, by):\n    return np.roll(units, by)"
    )
    bundle = shipped(tmp_path, {"mine.py": code, "kernels.py": kernels})
    logs = [run(bundle, keeps=keeps).log for keeps in (False, True, False)]
    assert logs == ["True 0 874 0", "False 0 874 0", "True 1 874 0"]  # the last is loaded afresh, from Numba's cache


def test_the_global_generators_follow_the_seed_of_the_run(tmp_path):
    code = """
        import random, numba, numpy as np
        draw = numba.njit(lambda: np.random.random())
        def search(problem, rng):
            problem.evaluate(problem.units)
            print(random.random(), np.random.random(), draw())
    """
    bundle = shipped(tmp_path, {"mine.py": code})
    first, other, again = (run(bundle, seed=seed).log.split() for seed in (1, 2, 1))
    assert first == again
    assert len({*first, *other}) == 6


def test_compiling_is_not_on_the_time_limit(tmp_path):
    code = """
        import time, numba
        @numba.extending.overload(time.gmtime)
        def slowly():
            time.sleep(2.5)
            return lambda: 0
        def search(problem, rng):
            numba.njit(lambda: time.gmtime())()
            problem.evaluate(problem.units)
    """
    outcome = run(shipped(tmp_path, {"mine.py": code}), time_limit=2.0)
    assert outcome.error is None
    assert outcome.seconds < 2


def test_output_and_the_whole_traceback_are_kept_and_capped(tmp_path):
    code = """
        import os, sys, helper
        def search(problem, rng):
            print("first words")
            for _ in range(3000):
                os.write(2, b"x" * 999 + b"\\n")
            sys.stdout.write("last words")
            helper.fails()
    """
    outcome = run(shipped(tmp_path, {"mine.py": code, "helper.py": "import json\ndef fails():\n    json.loads('{')"}))
    assert outcome.error.startswith("helper.py, line 3: JSONDecodeError")
    assert outcome.log.startswith("first words\nxxx")
    assert "bytes left out" in outcome.log
    assert (
        'last words\nTraceback (most recent call last):\n  File "mine.py", line 8, in search\n    helper.fails()'
        in outcome.log
    )
    assert 'File "helper.py", line 3, in fails' in outcome.log
    assert len(outcome.log) < 20_000


@pytest.mark.parametrize(
    ("body", "cause"), [("while True: pass", "time limit of 0.5 s"), ("ctypes.string_at(0)", "status -11")]
)
def test_a_hang_or_a_crash_keeps_the_output_and_the_line(tmp_path, body, cause):
    code = f"import ctypes\ndef search(problem, rng):\n    print('here')\n    {body}"
    outcome = run(shipped(tmp_path, {"mine.py": code}), time_limit=0.5)
    assert cause in outcome.error
    assert outcome.log == 'here\nTraceback (most recent call last):\n  File "mine.py", line 4, in search'


def test_an_excerpt_has_both_ends():
    kept = Excerpt(8)
    for piece in (b"ab", b"cdefg", b"hijk"):
        kept.add(piece)
    assert str(kept) == "abcd\n[... 3 bytes left out ...]\nhijk"


def test_an_objective_in_a_file_follows_edits_of_its_helper_and_its_data(tmp_path, caplog):
    code = """
        import json, tools
        WEIGHTS = json.load(open("weights.json"))
        def wear(sequence):
            return tools.scaled(WEIGHTS[sequence[0]])
    """
    write(tmp_path, {"wear.py": code, "tools.py": "def scaled(x): return 2 * x", "weights.json": "[5, 4, 3, 2, 1]"})
    objective, order = f"{tmp_path}/wear.py:wear", [DAY.models[model].name for model in DAY.units]
    assert evaluate(DAY, order, objective) == {"wear": 10}
    write(tmp_path, {"tools.py": "def scaled(x): return 3 * x", "weights.json": "[5, 4, 3, 2, 2]"})
    assert solve(DAY, objective, algorithm="sa", evaluations=500).value == 6
    assert "does not compile" not in caplog.text


@pytest.mark.parametrize(
    ("body", "error", "cause"),
    [
        ("while sequence[0] >= 0: pass\n    return 0", RunError, "still in one evaluation at its time limit of 0.5 s"),
        ("return bool(re.fullmatch('(a+)+b', 'a' * 99))", RunError, "still in one evaluation at its time limit"),
        ("os._exit(4)", RunError, "ended its process, with status 4"),
        ("return (", InputError, "wear.py, line 3: SyntaxError"),
    ],
)
def test_an_objective_in_a_file_can_neither_hang_nor_end_its_caller(tmp_path, body, error, cause):
    write(tmp_path, {"wear.py": f"import os, re\ndef wear(sequence):\n    {body}"})
    with pytest.raises(error, match=cause):
        solve(DAY, f"{tmp_path}/wear.py:wear", time_limit=0.5)


def test_a_stored_name_cannot_leave_its_folder(tmp_path):
    with pytest.raises(InputError, match="outside its folder"):
        write_files({f"{tmp_path}/mine.py": b""}, tmp_path / "inputs")
    write_files({"../../mine.py": b"", "a/../../other.py": b""}, tmp_path / "inputs")
    assert [path.name for path in tmp_path.iterdir()] == ["inputs"]
