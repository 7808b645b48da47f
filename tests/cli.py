"""The command in this process, through Typer's runner. A test of Ray, signals or start-up needs `support.mmal`."""

import json
from contextlib import ExitStack, chdir
from unittest.mock import Mock, patch

from typer.testing import CliRunner

from experiments.cli.main import app
from experiments.running import runner
from tests.in_process import InProcessPool


def invoke(*arguments, code=0, cwd=".", env=None, mlflow=False):
    """Run the command, with its jobs in this process too. The MLflow mirror starts only if `mlflow` is set."""
    with ExitStack() as stack:
        stack.enter_context(chdir(cwd))
        stack.enter_context(patch.object(runner, "Pool", lambda *_: InProcessPool()))
        # `run` would fix the jobs' variables to those at import, for all later tests too.
        stack.enter_context(patch("mmal_core.common.environment.set_base_environment"))
        if not mlflow:
            stack.enter_context(patch.object(runner, "start_tracker", Mock()))
        done = CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False, prog_name="mmal")
    assert done.exit_code == code, done.output
    assert "Traceback" not in done.stderr
    return done


def invoke_json(*arguments, **options):
    return json.loads(invoke(*arguments, "--json", **options).stdout)
