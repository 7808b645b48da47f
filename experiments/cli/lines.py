"""`mmal line`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.cli.options import CycleTime, Encoding, Json, Sheet, print_json


def line(
    table: Annotated[Path, Argument(metavar="TABLE", help="A CSV file or a workbook.")],
    out: Annotated[Path, Option(metavar="FILE", help="The new line file.")] = Path("line.yaml"),
    cycle_time: CycleTime = None,
    known: Annotated[Path | None, Option("--line", metavar="FILE", help="A line file to start from.")] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Write a line file that gives each column of a table its role."""
    from experiments.planner.line_draft import draft_line
    from experiments.planner.request import check_output
    from mmal_core.common.errors import InputError, format_count
    from mmal_core.common.files import write_text
    from mmal_core.common.validation import validate_input
    from mmal_core.instances.instance import Line
    from mmal_core.readers.loading import DOCUMENTS, read_line

    check_output(out, (".yaml", ".yml"))
    if out.exists():
        raise InputError(f"{out}: exists already. Choose another name with --out; --line {out} keeps what it says.")
    if table.suffix.lower() in DOCUMENTS:
        raise InputError(f"{table}: is no table. Give a CSV file or a workbook.")
    given = validate_input(Line, {"cycle_time": cycle_time}, "").model_dump(include={"cycle_time"}, exclude_none=True)
    draft = draft_line(table, read_line(known, encoding).model_copy(update=given), sheet, encoding, out.parent)
    write_text(out, draft.text)
    if as_json:
        print_json({"file": str(out), "to_check": draft.guesses})
        return
    print(f"{draft.text}\nThis is now in {out}. Check it, and give it to `mmal solve` as --line.")
    if draft.guesses:
        count = format_count(len(draft.guesses), "line")
        print(
            f"CHECK marks {count} with a guess. "
            "Correct each, or confirm it: remove the ? after the role, or the # at the start of the line."
        )
