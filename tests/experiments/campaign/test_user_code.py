"""Planning a campaign with a user's code, files and environment variables."""

import json

import pytest

from mmal import InputError
from tests.experiments.support import USER_CODE_CAMPAIGN
from tests.support import (
    planned,
    write_campaign,
    write_script,
    write_tiny_campaign,
)


def identity_and_environment(tmp_path, env):
    write_script(tmp_path / "solver", f"env > {tmp_path}/env.txt; exit 1")
    plan = planned(write_tiny_campaign(tmp_path, algorithms={"mine": {"command": "./solver", "env": env}}))
    plan.algorithms[0].target.run(plan.test[0], {}, plan.budget, 1)
    return plan.algorithms[0].target.identity, (tmp_path / "env.txt").read_text().splitlines()


def test_editing_a_file_changes_only_the_keys_of_what_uses_it_and_no_seed(user_code):
    def keys():
        plan = planned(write_campaign(user_code, USER_CODE_CAMPAIGN))
        return plan.test[0].content_key, plan.test[0].key, dict(plan.algorithms[2].target.files)

    def changed_by(name):
        before = keys()
        with (user_code / "code" / name).open("a") as file:
            file.write("# An edit.\n")
        return [old != new for old, new in zip(before, keys(), strict=True)]

    assert changed_by("tools.py") == [False, True, False]
    assert changed_by("steps.py") == [False, False, True]
    assert changed_by("unrelated.py") == [False, False, False]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"instances": {"test": "raises.json"}}, "the objective fails on raises: value.py, line 7: ValueError"),
        (
            {"instances": {"test": "level/M1-A"}},
            r"instances.test\[0\]: M1-A: cannot compute value: its argument 'heat'",
        ),
        ({"algorithms": {"dp": {}}}, "value is a function of your own"),
        ({"objectives": ["setups"]}, "algorithms.sa: time_limit: is for your own"),
    ],
)
def test_user_code_that_cannot_work_is_refused_before_any_run(user_code, changes, cause):
    with pytest.raises(InputError, match=cause):
        planned(write_campaign(user_code, USER_CODE_CAMPAIGN, **changes))


def test_env_sets_variables_and_keeps_inherited_values_out_of_the_ledger(tmp_path, monkeypatch):
    monkeypatch.setenv("LICENCE", "hush")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    identity, given = identity_and_environment(tmp_path, {"LICENCE": None, "LEVEL": 3})
    assert {"LICENCE=hush", "LEVEL=3", "OMP_NUM_THREADS=1"} <= set(given)
    assert "hush" not in json.dumps(identity)
    assert identity_and_environment(tmp_path, ["LICENCE", "LEVEL=3"])[0] == identity
    monkeypatch.setenv("LICENCE", "another")
    assert identity_and_environment(tmp_path, ["LICENCE", "LEVEL=3"])[0] != identity
    for env, cause in (("NOT_SET_HERE", "env: NOT_SET_HERE is not set"), ("a b", "is no name"), ({"A": [1]}, "text")):
        with pytest.raises(InputError, match=rf"algorithms\.mine.*{cause}"):
            identity_and_environment(tmp_path, env)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"algorithms": {"sa": {"files": "day.json"}}}, "algorithms.sa: files: a built-in algorithm reads none"),
        ({"algorithms": {"sa": {}}, "files": "day.json"}, "files: is for your own objectives"),
        ({"algorithms": {"sa": {}}, "files": "nothing"}, r"files\[0\]: no file matches"),
    ],
)
def test_declared_files_that_nothing_reads_are_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        planned(write_tiny_campaign(tmp_path, **changes))
