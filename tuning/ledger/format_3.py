"""From format 3 to format 4, which has users' own objectives, and what their code printed."""

import sqlite3


def upgrade(db: sqlite3.Connection) -> list[str]:
    db.execute("ALTER TABLE cases ADD COLUMN own TEXT")
    db.execute("ALTER TABLE jobs ADD COLUMN log DEFAULT ''")
    db.execute("ALTER TABLE jobs ADD COLUMN notice")
    return []
