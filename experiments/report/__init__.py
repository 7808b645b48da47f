"""The report: one page, with its tables and figures beside it."""
