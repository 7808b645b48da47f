"""The times and budgets of the comparison at equal time. Each is measured only once, so that runs can be resumed."""

import sqlite3

from mmal_core.common.digests import digest
from mmal_core.common.sizes import formula_value
from tuning.ledger.campaign_record import CampaignRecord
from tuning.ledger.schema import insert
from tuning.targets.protocol import Problem


def _seconds_key(campaign: CampaignRecord, problem: Problem) -> str:
    return digest(
        "seconds", campaign.test[problem.name], campaign.budget.at(problem.sizes).model_dump(exclude_none=True)
    )


class Measurements:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def _get(self, key: str) -> float | None:
        row = self._db.execute("SELECT amount FROM measurements WHERE key = ?", (key,)).fetchone()
        return row["amount"] if row else None

    def _put(self, key: str, amount: float) -> None:
        with self._db:
            insert(self._db, "measurements", [{"key": key, "amount": amount}], "INSERT OR IGNORE")

    def seconds(self, campaign: CampaignRecord, problem: Problem) -> float | None:
        """Return each contestant's time on this test instance, or None if it has yet to be measured."""
        if (stated := campaign.equal_time) is True:
            return self._get(_seconds_key(campaign, problem))
        return formula_value(stated, problem.sizes) if isinstance(stated, str) else float(stated)

    def set_seconds(self, campaign: CampaignRecord, problem: Problem, seconds: float) -> None:
        self._put(_seconds_key(campaign, problem), seconds)

    def evaluations(self, job: str, seconds: float) -> int | None:
        """Return a contestant's budget for that time. `job` is the key of its first run on the instance."""
        found = self._get(digest("evaluations", job, seconds))
        return None if found is None else int(found)

    def set_evaluations(self, job: str, seconds: float, evaluations: int) -> None:
        self._put(digest("evaluations", job, seconds), evaluations)
