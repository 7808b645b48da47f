"""Draws charts as PNG and PDF, and provides the JavaScript that draws them in a page.

Both need vl-convert's JavaScript engine, which aborts under a limit on virtual memory. So this module runs as a
subprocess, and the report survives such an abort.
"""

import pickle
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mmal_core.common.cache_root import cache_root
from mmal_core.common.errors import RunError
from mmal_core.common.files import write_text
from mmal_core.common.processes import exit_with_parent, python_command

_PNG_SCALE = 1.5
_PDF_RESOURCES = re.compile(rb"(?m)(?:^ +/[a-z]+\d+ \d+ 0 R\n){2,}")


def _script_path() -> Path:
    return cache_root() / f"vega-{version('vl-convert-python')}.js"


def vega_script() -> str:
    """Return Vega, Vega-Lite and Vega-Embed, or nothing if `render` has never worked for this user."""
    return _script_path().read_text("utf-8") if _script_path().exists() else ""


def render(specs: dict[str, dict[str, Any]]) -> dict[str, bytes]:
    """Return the content of each chart's files, by their names."""
    request = pickle.dumps((specs, not _script_path().exists()))
    done = subprocess.run(python_command(__name__), input=request, capture_output=True, check=False)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines()
        causes = (line.strip("# ") for line in lines if re.search("Fatal|Error", line))
        raise RunError(next(causes, f"exit status {done.returncode}"))
    files, script = pickle.loads(done.stdout)
    if script:
        write_text(_script_path(), script)
    return dict(files)


def _render_here(specs: dict[str, dict[str, Any]], wants_script: bool) -> tuple[dict[str, bytes], str]:
    import vl_convert

    files = {}
    for name, spec in specs.items():
        svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
        files[f"{name}.png"] = vl_convert.svg_to_png(svg, _PNG_SCALE)
        # A page's resources come in a random order, and the same results should give the same file.
        pdf = vl_convert.svg_to_pdf(svg)
        files[f"{name}.pdf"] = _PDF_RESOURCES.sub(lambda found: b"".join(sorted(found[0].splitlines(True))), pdf)
    return files, vl_convert.javascript_bundle() if wants_script else ""  # type: ignore[call-arg]


if __name__ == "__main__":
    exit_with_parent()
    pickle.dump(_render_here(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
