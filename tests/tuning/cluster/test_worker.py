import subprocess
import sys


def test_a_worker_imports_neither_optuna_nor_mlflow():
    program = "import sys, tuning.cluster.worker; print(sorted({'optuna', 'mlflow'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
