"""Users' files: which belong to a function, and how they are stored and loaded."""

import pickle
import sys

import pytest

from mmal import InputError, evaluate, solve
from mmal_core.user_code.files.bundle import Bundle, write_files
from mmal_core.user_code.files.plugin import Plugin
from tests.mmal_core.user_code.support import LEVEL_DAY, make_bundle, run_bundle, write

SEARCH = "\ndef search(problem, rng):\n    problem.evaluate(problem.units)\n"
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


@pytest.mark.slow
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
    bundle = make_bundle(tmp_path, BESIDE | {"mine.py": source})
    assert sorted(bundle.files.keys() - {"mine.py"}) == expected.split()
    assert run_bundle(bundle).error is None
    assert not list(tmp_path.rglob("__pycache__"))
    assert not {"helper", "deep", "extra", "pkg"} & sys.modules.keys()


def test_source_is_stored_in_utf8_with_plain_line_ends(tmp_path):
    text = f"# coding: latin-1\nWORD = 'é'{SEARCH}    print(WORD)\n"
    (tmp_path / "mine.py").write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    bundle = Bundle.of(Plugin.find("mine.py:search", tmp_path))
    assert bundle.files == {"mine.py": text.encode()}
    assert run_bundle(bundle).log == "é"


def test_too_much_data_stays_behind_with_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("mmal_core.user_code.files.bundle.SHIPPED_BYTES", 1000)
    assert make_bundle(tmp_path, {"mine.py": f"F = 'big.bin'{SEARCH}", "big.bin": "0" * 1000}).files.keys() == {
        "mine.py"
    }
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
    one = make_bundle(tmp_path / "one", files, ["t.txt"])
    other = make_bundle(tmp_path / "other", files | {"experiments/__init__.py": "NAME = 'other'"}, ["t.txt"])
    logs = [run_bundle(pickle.loads(pickle.dumps(bundle)), table="t.txt").log for bundle in (one, other, one)]
    assert logs == ["one 1 clean", "other 1 clean", "one 1 clean"]
    assert "No such file or directory: 'u.txt' (a campaign ships only" in run_bundle(one, table="u.txt").error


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
    bundle = make_bundle(tmp_path, {"mine.py": code, "kernels.py": kernels})
    logs = [run_bundle(bundle, keeps=keeps).log for keeps in (False, True, False)]
    assert logs == ["True 0 874 0", "False 0 874 0", "True 1 874 0"]  # the last is loaded afresh, from Numba's cache


def test_the_global_generators_follow_the_seed_of_the_run(tmp_path):
    code = """
        import random, numba, numpy as np
        draw = numba.njit(lambda: np.random.random())
        def search(problem, rng):
            problem.evaluate(problem.units)
            print(random.random(), np.random.random(), draw())
    """
    bundle = make_bundle(tmp_path, {"mine.py": code})
    first, other, again = (run_bundle(bundle, seed=seed).log.split() for seed in (1, 2, 1))
    assert first == again
    assert len({*first, *other}) == 6


def test_an_objective_in_a_file_follows_edits_of_its_helper_and_its_data(tmp_path, caplog):
    code = """
        import json, tools
        WEIGHTS = json.load(open("weights.json"))
        def wear(sequence):
            return tools.scaled(WEIGHTS[sequence[0]])
    """
    write(tmp_path, {"wear.py": code, "tools.py": "def scaled(x): return 2 * x", "weights.json": "[5, 4, 3, 2, 1]"})
    objective, order = f"{tmp_path}/wear.py:wear", [LEVEL_DAY.models[model].name for model in LEVEL_DAY.units]
    assert evaluate(LEVEL_DAY, order, objective) == {"wear": 10}
    write(tmp_path, {"tools.py": "def scaled(x): return 3 * x", "weights.json": "[5, 4, 3, 2, 2]"})
    assert solve(LEVEL_DAY, objective, algorithm="sa", evaluations=500).value == 6
    assert "does not compile" not in caplog.text


def test_a_stored_name_cannot_leave_its_folder(tmp_path):
    with pytest.raises(InputError, match="outside its folder"):
        write_files({f"{tmp_path}/mine.py": b""}, tmp_path / "inputs")
    write_files({"../../mine.py": b"", "a/../../other.py": b""}, tmp_path / "inputs")
    assert [path.name for path in tmp_path.iterdir()] == ["inputs"]
