"""Opens a secret address in a browser, whose command line any user of the machine can read."""

import html
import os
import sys
import tempfile
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread


def has_screen() -> bool:
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())


@contextmanager
def opened_in_browser(address: str) -> Iterator[None]:
    """Open the address through a private file that redirects to it."""
    with tempfile.NamedTemporaryFile("w", prefix="mmal-ui-", suffix=".html") as page:
        page.write(f'<!doctype html><meta http-equiv="refresh" content="0;url={html.escape(address)}">\n')
        page.flush()
        # With some browsers, the call returns only when they end.
        Thread(target=webbrowser.open, args=[Path(page.name).as_uri()], daemon=True).start()
        yield
