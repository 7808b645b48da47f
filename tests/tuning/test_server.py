"""The port that `mmal ui` takes."""

import socket
from contextlib import ExitStack

import pytest

from mmal_core.common.errors import InputError
from tests.system.processes import unused_port
from tuning.tracking.server import reserved_port


def test_servers_that_have_not_bound_their_ports_yet_get_different_ones_and_can_bind_them():
    """There are more of them than usual ports."""
    with ExitStack() as stack:
        ports = [stack.enter_context(reserved_port(None)) for _ in range(51)]
        assert len(set(ports)) == 51
        socket.create_server(("127.0.0.1", ports[0])).close()


@pytest.mark.parametrize("hold", [reserved_port, lambda port: socket.create_server(("127.0.0.1", port))])
def test_a_wanted_port_is_refused_while_another_holds_it(hold):
    port = unused_port()
    with hold(port), pytest.raises(InputError, match=rf"port {port} .*already in use.*--port"), reserved_port(port):
        pass
    with reserved_port(port) as given:
        assert given == port
