import json
import subprocess
import sys

from tests.support import mmal


def test_help_list_solve_and_evaluate_import_no_heavy_library():
    program = (
        "import sys; from experiments.cli.main import app\n"
        "app(['--help'], standalone_mode=False); assert 'numpy' not in sys.modules\n"
        "for words in ('list', 'solve level/M1-A', 'evaluate stochastic/S1 --sequence A,A,B,B,C,C --simulate 1e2'):\n"
        "    app(words.split(), standalone_mode=False)\n"
        "print(sorted({'ray', 'optuna', 'mlflow', 'pandas'} & set(sys.modules)))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "simulated utility_work" in output
    assert output.endswith("[]\n")


def test_what_a_compiled_library_prints_stays_out_of_the_json():
    noisy = (
        "import ctypes, scipy.optimize as s; milp = s.milp; "
        "s.milp = lambda *a, **k: (ctypes.CDLL(None).puts(b'chatter'), ctypes.CDLL(None).fflush(0), milp(*a, **k))[2]"
    )
    done = mmal("solve", "stoppage/PS1", "--algorithm", "milp", "--json", first=noisy)
    assert json.loads(done.stdout)["proven_optimal"]
    assert "chatter" in done.stderr
