"""The command `python -m benchmarks NAME`, which prints its figures as Markdown tables."""

import typer

from benchmarks import (
    auto_quality,
    fronts,
    kernels,
    own_code,
    plant,
    release,
    scale,
    shared_folder,
    sheets,
    tracking,
    width,
)
from benchmarks.tables import hardware
from benchmarks.tuners import comparison

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None)


@app.callback()
def _start() -> None:
    """Measure mmal beside its peers. Run this on an otherwise idle machine."""
    print(hardware(), end="\n\n")


@app.command()
def speed() -> None:
    """Time the kernels against the release and against peers, a move, start-up, users' code, and `auto`."""
    parts = (release.main, kernels.against_peers, kernels.moves, kernels.start_up, own_code.main, auto_quality.main)
    for part in (*parts, fronts.against_built_ins):
        part()


app.command("release")(release.main)
app.command("peers")(kernels.against_peers)
app.command("moves")(kernels.moves)
app.command("start-up")(kernels.start_up)
app.command("sheets")(sheets.main)
app.command("own-code")(own_code.main)
app.command("auto")(auto_quality.main)
app.command("renault")(plant.renault)
app.command("long-days")(plant.long_days)
app.command("auto-fronts")(fronts.against_built_ins)
app.command("fronts")(fronts.against_exact)
app.command("tuners")(comparison.main)
app.command("width")(width.main)
app.command("scale")(scale.main)
app.command("shared")(shared_folder.main)
app.command("tracking")(tracking.main)

if __name__ == "__main__":
    app()
