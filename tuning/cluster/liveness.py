"""Notices that Ray has died. Left alone, it would end the command a while later, with a dump of its own state."""

import socket
import time
from typing import Any

from mmal_core.common.errors import RunError

_CHECK_SECONDS = _CONNECT_SECONDS = 1.0


def _refuses(host: str, port: int) -> bool:
    """A slow answer may come from a busy machine, so only a refusal counts."""
    try:
        socket.create_connection((host.strip("[]"), port), timeout=_CONNECT_SECONDS).close()
    except OSError as error:
        return isinstance(error, ConnectionRefusedError)
    return False


class Liveness:
    """The command cannot go on without the cluster's head, or without its own node."""

    def __init__(self, ray: Any) -> None:
        context = ray.get_runtime_context()
        host, _, port = context.gcs_address.rpartition(":")
        servers = {"head": (host, int(port))}
        for node in ray.nodes():
            if node["NodeID"] == context.get_node_id():
                servers["node on this machine"] = node["NodeManagerAddress"], node["NodeManagerPort"]
        self._servers = {name: server for name, server in servers.items() if not _refuses(*server)}
        self._checked = time.monotonic()

    def check(self, at_once: bool = False) -> None:
        if at_once or time.monotonic() - self._checked >= _CHECK_SECONDS:
            for name, server in self._servers.items():
                if _refuses(*server):
                    raise RunError(
                        f"Ray's {name} has died, perhaps because it was killed or ran out of memory. "
                        "The finished runs are kept: run the same command again to go on."
                    ) from None
            self._checked = time.monotonic()
