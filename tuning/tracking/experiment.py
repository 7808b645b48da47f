"""Finds or creates the experiment of a ledger. On a shared server, someone else may have its name."""

from contextlib import suppress

from mlflow import MlflowClient
from mlflow.entities import Experiment
from mlflow.exceptions import MlflowException

from tuning.ledger.ledger import Ledger
from tuning.tracking.annotations import NOTE, Tags, join_notes
from tuning.tracking.client_writer import CURRENT
from tuning.tracking.limits import MAX_NAME_LENGTH, Warn, shorten

LEDGER_TAG = "mmal.ledger"
"""An experiment has this tag, with the id of the ledger that it mirrors."""
_NAME_TAG, _NOTE_TAG = "mlflow.mmal.name", "mlflow.mmal.note"  # what mmal wrote, which people may change
_KIND = {"mlflow.experimentKind": "custom_model_development"}
_FORBIDDEN, _TAKEN = "PERMISSION_DENIED", "RESOURCE_ALREADY_EXISTS"


def mirrored_state(ledger: Ledger) -> str:
    """Return the state of an experiment that has this ledger's latest edition, as this version writes it."""
    return f"{CURRENT}, edition {ledger.editions()}"


def _get_if_visible(client: MlflowClient, name: str) -> Experiment | None:
    try:
        return client.get_experiment_by_name(name)
    except MlflowException as error:
        if error.error_code != _FORBIDDEN:
            raise
        return None


def _create(client: MlflowClient, name: str, ledger_id: str, artifacts: str | None) -> Experiment | None:
    tags = {LEDGER_TAG: ledger_id, _NAME_TAG: name} | _KIND
    try:
        return client.get_experiment(client.create_experiment(name, artifacts, tags))
    except MlflowException as error:
        if error.error_code not in (_FORBIDDEN, _TAKEN):
            raise
        return _get_if_visible(client, name)  # the first try of a retried request may have created it


def _find_renamed(client: MlflowClient, names: list[str], ledger_id: str, private: bool) -> Experiment | None:
    """Return the ledger's experiment if it has another name. In a shared store, a copy of the folder may own that."""
    ours = client.search_experiments(filter_string=f"tags.`{LEDGER_TAG}` = '{ledger_id}'")
    return next((found for found in ours if private or found.tags.get(_NAME_TAG) in names), None)


def _find_or_create(
    client: MlflowClient, names: list[str], ledger_id: str, artifacts: str | None, private: bool
) -> Experiment:
    named = _get_if_visible(client, names[0])
    if named and named.tags.get(LEDGER_TAG) == ledger_id and named.lifecycle_stage == "active":
        return named
    if renamed := _find_renamed(client, names, ledger_id, private):
        return renamed
    for name in names:
        found = _get_if_visible(client, name) or _create(client, name, ledger_id, artifacts)
        if found and found.tags.get(LEDGER_TAG) == ledger_id:
            return found
    raise RuntimeError(f"the experiment {name!r} is someone else's, or you may not create it")


def _follow_name(client: MlflowClient, found: Experiment, names: list[str], former_names: list[str]) -> None:
    """Rename the experiment after its campaign, unless a person has named it."""
    if found.tags.get(_NAME_TAG) in names:
        return
    if found.name not in names and found.name in (found.tags.get(_NAME_TAG), *former_names):
        with suppress(MlflowException):  # the name is taken
            client.rename_experiment(found.experiment_id, names[0])
    client.set_experiment_tag(found.experiment_id, _NAME_TAG, found.name if found.name in names else names[0])


def find_experiment(
    client: MlflowClient, ledger: Ledger, private: bool, artifacts: str | None, warn: Warn
) -> tuple[str, str]:
    """Return the experiment's id and artifact location. A new one gets `artifacts`, or else the server's choice.

    A `private` store belongs to this ledger alone.
    """
    ledger_id, (name, *former_names) = ledger.note("id"), [campaign.name for campaign in ledger.campaigns()]
    names = [
        shorten(text, MAX_NAME_LENGTH, "an experiment's name", warn) for text in (name, f"{name} ({ledger_id[:8]})")
    ]
    found = _find_or_create(client, names, ledger_id, artifacts, private)
    if found.lifecycle_stage != "active":
        client.restore_experiment(found.experiment_id)
    _follow_name(client, found, names, former_names)
    if artifacts and artifacts.rstrip("/") != (location := found.artifact_location.rstrip("/")):
        warn("location", f"The artifacts of {found.name!r} still go to {location}, since MLflow cannot move them.")
    return str(found.experiment_id), found.artifact_location


def set_note(client: MlflowClient, experiment: str, text: str) -> None:
    """Replace mmal's part of the experiment's note, which precedes that of people."""
    tags = client.get_experiment(experiment).tags
    if text != (old := tags.get(_NOTE_TAG, "")):
        client.set_experiment_tag(experiment, NOTE, join_notes(text, tags.get(NOTE, "").replace(old, "", 1).strip()))
        client.set_experiment_tag(experiment, _NOTE_TAG, text)


def is_annotated(name: str, tags: Tags) -> bool:
    """Tell whether people have renamed an experiment, or added any of these tags, which exclude mmal's views."""
    added = tags.keys() - {LEDGER_TAG, *_KIND}
    if tags.get(NOTE) == tags.get(_NOTE_TAG):  # the note has only mmal's text
        added.discard(NOTE)
    return name != tags.get(_NAME_TAG, name) or any(not tag.startswith("mlflow.mmal.") for tag in added)
