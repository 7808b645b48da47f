"""Sizes beyond which input is refused at once. They lie well above real use; docs/instances.md lists them."""

UNITS = 100_000
MODELS = 20_000
COLUMNS = 2_000  # stations, parts or rules
LINE_STATIONS = 10_000  # of a bypass line
MAGNITUDE = 1e12  # of any number in an instance
FILE_BYTES = 20_000_000
UNPACKED_BYTES = 100_000_000  # of a workbook
UNPACKED_ODS_BYTES = 300_000_000  # an ods file takes three times the bytes for the same cells
VALUES = 2_000_000  # in one file, with YAML aliases expanded
NESTING = 20
ALIASES = 10_000
KERNEL_CELLS = 20_000_000  # in any one table of an objective or an algorithm
EVALUATIONS = 10**15
CAMPAIGN_RUNS = 2_000_000
SHIPPED_BYTES = 100_000_000  # of a user's file with its helpers and data
SHIPPED_FILES = 5000
