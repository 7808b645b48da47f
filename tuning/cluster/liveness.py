"""A check that Ray is alive. Left alone, a dead Ray would end the command later, with a dump of its own state."""

import socket
from typing import Any

from mmal_core.common.errors import RunError

_CONNECT_SECONDS = 1.0


class ClusterLostError(RunError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}. The finished runs are kept: run the same command again to go on.")


def _refuses(host: str, port: int) -> bool:
    """Return whether the port refuses connections. A time-out does not count, since the machine may just be busy."""
    try:
        socket.create_connection((host.strip("[]"), port), timeout=_CONNECT_SECONDS).close()
    except OSError as error:
        return isinstance(error, ConnectionRefusedError)
    return False


class LivenessCheck:
    """A check on the cluster's head and on the driver's own node, without which the command cannot go on."""

    def __init__(self, ray: Any) -> None:
        context = ray.get_runtime_context()
        host, _, port = context.gcs_address.rpartition(":")
        servers = {"head": (host, int(port))}
        for node in ray.nodes():
            if node["NodeID"] == context.get_node_id():
                servers["node on this machine"] = node["NodeManagerAddress"], node["NodeManagerPort"]
        self._servers = {name: server for name, server in servers.items() if not _refuses(*server)}

    def check(self) -> None:
        for name, server in self._servers.items():
            if _refuses(*server):
                cause = f"Ray's {name} has died, perhaps because it was killed or ran out of memory"
                raise ClusterLostError(cause) from None
