"""Finds or creates the experiment of a ledger. On a shared server, someone else may have its name."""

from mlflow import MlflowClient
from mlflow.entities import Experiment
from mlflow.exceptions import MlflowException

from tuning.tracking.limits import MAX_NAME_LENGTH, Warn, shorten

LEDGER_TAG = "mmal.ledger"
"""An experiment has this tag, with the id of the ledger that it mirrors."""
_FORBIDDEN, _TAKEN = "PERMISSION_DENIED", "RESOURCE_ALREADY_EXISTS"


def _get_if_visible(client: MlflowClient, name: str) -> Experiment | None:
    try:
        return client.get_experiment_by_name(name)
    except MlflowException as error:
        if error.error_code != _FORBIDDEN:
            raise
        return None


def _create(client: MlflowClient, name: str, ledger_id: str, artifacts: str | None) -> Experiment | None:
    tags = {LEDGER_TAG: ledger_id, "mlflow.experimentKind": "custom_model_development"}
    try:
        return client.get_experiment(client.create_experiment(name, artifacts, tags))
    except MlflowException as error:
        if error.error_code not in (_FORBIDDEN, _TAKEN):
            raise
        return _get_if_visible(client, name)  # the first try of a retried request may have created it


def find_experiment(
    client: MlflowClient, name: str, ledger_id: str, artifacts: str | None, warn: Warn
) -> tuple[str, str]:
    """Return the experiment's id and artifact location. A new one gets `artifacts`, or else the server's choice."""
    for full_name in (name, f"{name} ({ledger_id[:8]})"):
        candidate = shorten(full_name, MAX_NAME_LENGTH, "an experiment's name", warn)
        found = _get_if_visible(client, candidate) or _create(client, candidate, ledger_id, artifacts)
        if found and found.tags.get(LEDGER_TAG) == ledger_id:
            break
    else:
        raise RuntimeError(f"the experiment {candidate!r} is someone else's, or you may not create it")
    if found.lifecycle_stage != "active":
        client.restore_experiment(found.experiment_id)
    if artifacts and artifacts.rstrip("/") != (location := found.artifact_location.rstrip("/")):
        warn("location", f"The artifacts of {candidate!r} still go to {location}, since MLflow cannot move them.")
    return str(found.experiment_id), found.artifact_location
