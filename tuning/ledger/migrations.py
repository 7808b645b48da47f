"""From any released format of the ledger to the present one."""

import sqlite3

from tuning.ledger import format_1, format_2, format_3, format_4, format_5
from tuning.ledger.schema import FORMAT

_UPGRADES = {1: format_1.upgrade, 2: format_2.upgrade, 3: format_3.upgrade, 4: format_4.upgrade, 5: format_5.upgrade}


def migrate(db: sqlite3.Connection) -> list[str]:
    """In one transaction, so that a kill or a full disk leaves the old format whole. Returns warnings."""
    found = db.execute("PRAGMA user_version").fetchone()["user_version"]
    if found == FORMAT:
        return []
    with db:
        db.execute("BEGIN IMMEDIATE")
        warnings = [warning for old in range(found, FORMAT) for warning in _UPGRADES[old](db)]
        db.execute(f"PRAGMA user_version = {FORMAT}")
    return warnings
