"""Retires the runs that a campaign no longer has, and hands what people wrote on them to their successors."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace

from mlflow import MlflowClient
from mlflow.entities import RunTag

from tuning.tracking.annotations import (
    NOTE,
    WRITTEN_TAG,
    Tags,
    Written,
    added_artifacts,
    added_tags,
    join_notes,
    phase_of,
    subject,
    with_added,
)
from tuning.tracking.client_writer import BATCH_TAGS, RETIRED, STATE_TAG, ClientWriter, StoredRun
from tuning.tracking.limits import MAX_TAG_LENGTH, Warn
from tuning.tracking.views import EARLIER

_REPLACED = "**These results are outdated: the campaign has a later edition.** "


class Handover:
    """Each step may be repeated, and a run is retired last, so an interruption loses nothing."""

    def __init__(self, client: MlflowClient, writer: ClientWriter, warn: Warn, preview: bool) -> None:
        """A `preview` is thrown away, and must leave no files."""
        self._client, self._writer, self._warn, self._preview = client, writer, warn, preview
        self._artifacts_failed = False

    def retire(self, runs: Sequence[StoredRun], current: Sequence[StoredRun]) -> None:
        """Delete the runs. One with annotations and no successor in `current` stays, as an earlier run."""
        pending = [run for run in runs if not (run.deleted and run.state == RETIRED)]
        done, annotated, contestants = [], [], {}
        for run, tags, params in self._writer.describe(pending):
            artifacts = self._added_artifacts(run, tags)
            if phase_of(tags) == "contestant" and not run.deleted and not self._preview:
                contestants[run.run_id] = tags
            if artifacts or added_tags(tags):
                annotated.append((run, tags, params, artifacts))
            else:
                done.append(run)
        described = self._writer.describe([run for run in current if run.ended] if annotated else [])
        successors = {subject(tags, params): run for run, tags, params in described}
        for run, tags, params, artifacts in sorted(annotated, key=lambda item: -item[0].started):
            if successor := successors.get(subject(tags, params)):
                self._pass_tags(run, added_tags(tags), successor)
                self._pass_artifacts(run, artifacts, successor)
                done.append(run)
            elif not tags.get("phase", "").startswith(EARLIER):
                self._keep(run, tags)
        for run in (run for run in done if run.run_id in contestants):
            self._mark_as_replaced(run, contestants[run.run_id])
        if self._artifacts_failed:  # the next sync looks at them again
            self._writer.set_deleted([run for run in done if not run.deleted], True)
        else:
            self._writer.retire(done)

    def _mark_as_replaced(self, run: StoredRun, tags: Tags) -> None:
        """Say so in the note, since MLflow shows a deleted run like any other to whoever has its address."""
        written = Written.read(tags)
        written = replace(written, note=_REPLACED + written.note.removeprefix(_REPLACED))
        note = with_added({NOTE: written.note}, added_tags(tags), MAX_TAG_LENGTH)[NOTE]
        self._set_tags(run, {NOTE: note, WRITTEN_TAG: written.as_tag()})

    def _keep(self, run: StoredRun, tags: Tags) -> None:
        self._writer.set_deleted([run] if run.deleted else [], False)
        self._set_tags(run, {"phase": EARLIER + phase_of(tags), STATE_TAG: EARLIER})
        run.state = EARLIER
        if not self._preview:
            view = "They are in MLflow's view 'Earlier runs with notes'."
            self._warn("earlier", f"The campaign no longer has some runs that have notes or tags. {view}")

    def _set_tags(self, run: StoredRun, tags: Tags) -> None:
        batch = [RunTag(*pair) for pair in tags.items()]
        for first in range(0, len(batch), BATCH_TAGS):
            self._client.log_batch(run.run_id, tags=batch[first : first + BATCH_TAGS])
        self._writer.report("tag", run)

    def _pass_tags(self, run: StoredRun, added: Tags, successor: StoredRun) -> None:
        """Set the tags that nobody has set on the successor. Its note gets the earlier one before its own."""
        ((_, present, _),) = self._writer.describe([successor])
        later = added_tags(present)
        merged = {**added, **later}
        if len(note := join_notes(added.get(NOTE, ""), later.get(NOTE, ""))) <= MAX_TAG_LENGTH:
            merged[NOTE] = note
        elif not self._preview:
            self._client.log_text(successor.run_id, added[NOTE], f"note-{run.run_id}.md")
        tags = with_added({NOTE: Written.read(present).note}, merged, MAX_TAG_LENGTH)
        self._set_tags(successor, {name: value for name, value in tags.items() if present.get(name) != value})

    def _fail(self, error: Exception) -> None:
        self._artifacts_failed = True
        cause = f"{type(error).__name__}: {error}"[:200]
        self._warn("handover", f"MLflow could not pass on earlier runs' artifacts ({cause}). `mmal sync` tries again.")

    def _added_artifacts(self, run: StoredRun, tags: Tags) -> list[str]:
        try:
            return [] if self._artifacts_failed else added_artifacts(tags, self._writer.artifact_names(run))
        except Exception as error:  # each kind of artifact store has its own errors
            self._fail(error)
            return []

    def _pass_artifacts(self, run: StoredRun, names: Sequence[str], successor: StoredRun) -> None:
        """Copy artifacts. If the successor has one of the same name, they go into a folder named after their run."""
        if not names or self._preview:
            return
        try:
            taken = {file.path for file in self._client.list_artifacts(successor.run_id)}
            for name in names:
                with tempfile.TemporaryDirectory() as scratch:
                    self._client.download_artifacts(run.run_id, name, scratch)
                    self._client.log_artifacts(successor.run_id, scratch, run.run_id if name in taken else None)
        except Exception as error:
            self._fail(error)
