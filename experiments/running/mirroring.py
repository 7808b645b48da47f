"""Connects the MLflow mirror to the analysis. Run as a program, this module is the mirror's process."""

from contextlib import closing
from pathlib import Path

from tuning.ledger.editions import Edition
from tuning.ledger.ledger import Ledger, campaigns_in
from tuning.storage.lease import leased
from tuning.tracking.content import Standings
from tuning.tracking.destination import check_destination
from tuning.tracking.follower import follow
from tuning.tracking.store import store_folder
from tuning.tracking.tracker import Tracker

_PROGRAM = "experiments.running.mirroring"


def start_tracker(uri: str | None, store: Path, artifact_root: str | None = None) -> Tracker:
    return Tracker(uri, store, artifact_root, _PROGRAM)


def start_preview(store: Path, scratch: Path) -> Tracker:
    return Tracker(None, store, None, _PROGRAM, preview=scratch)


def sync_folder(folder: Path, uri: str | None, artifact_root: str | None = None) -> tuple[int, str]:
    """Mirror a campaign, or all campaigns of the studies in the folder. Return the number of new runs, and where."""
    check_destination(uri, artifact_root)
    campaigns = campaigns_in(folder) or [folder]
    for campaign in campaigns:
        Ledger(campaign).close()
    store = folder if uri else store_folder(folder)
    with leased(store), closing(start_tracker(uri, store, artifact_root)) as tracker:
        for campaign in campaigns:
            tracker.complete(campaign)
        return tracker.wait(), tracker.address


def load_standings(edition: Edition, folder: Path) -> Standings:
    from experiments.analysis.results import load_results
    from experiments.analysis.summaries import standings

    return standings(load_results(edition, folder))


if __name__ == "__main__":
    follow(load_standings)
