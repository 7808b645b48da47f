"""A folder's only record, in SQLite. One driver writes it; anyone may read it meanwhile."""
