"""The port that `mmal ui` takes, and whom it lets in."""

import asyncio
from contextlib import ExitStack

import pytest

from mmal_core.common.errors import InputError
from tests.system.processes import unused_port
from tuning.tracking.server import listen
from tuning.tracking.token_auth import TokenAuth

COOKIE = "mmal-127-0-0-1-5000=secret"


def test_more_servers_than_usual_ports_each_get_their_own():
    with ExitStack() as stack:
        addresses = {stack.enter_context(listen(None)).getsockname() for _ in range(51)}
    assert (len(addresses), {host for host, _ in addresses}) == (51, {"127.0.0.1"})


def test_a_wanted_port_is_refused_while_another_holds_it():
    port = unused_port()
    with listen(port), pytest.raises(InputError, match=rf"port {port} .*already in use.*--port"):
        listen(port)
    with listen(port) as listener:
        assert listener.getsockname()[1] == port


@pytest.mark.parametrize(("kind", "refusal"), [("http", "http.response.start"), ("websocket", "websocket.close")])
@pytest.mark.parametrize(
    ("query", "headers", "admitted"),
    [
        ("token=secret", {}, True),
        ("token=secret", {"cookie": f"{COOKIE}-of-yesterday", "sec-fetch-site": "cross-site"}, True),
        ("", {"authorization": "Bearer secret"}, True),
        ("", {"cookie": f"other=1; {COOKIE}"}, True),
        ("", {"cookie": COOKIE, "origin": "http://127.0.0.1:5000", "sec-fetch-site": "same-origin"}, True),
        ("", {"cookie": "mmal-localhost-80=secret", "host": "localhost:80", "origin": "http://localhost:80"}, True),
        ("", {}, False),
        ("token=", {"authorization": "Bearer"}, False),
        ("token=secre", {}, False),
        ("token=%FF%C3%A9", {"authorization": "Bearer é", "cookie": f"{COOKIE}é"}, False),
        ("", {"authorization": "Basic secret"}, False),
        ("", {"cookie": COOKIE, "host": "127.0.0.1:5001"}, False),
        ("", {"cookie": COOKIE, "origin": "http://127.0.0.1:5001"}, False),
        ("", {"cookie": COOKIE, "origin": "null"}, False),
        ("", {"cookie": COOKIE, "sec-fetch-site": "same-site"}, False),
    ],
)
def test_only_the_token_lets_a_request_in(kind, refusal, query, headers, admitted):
    events = []

    async def app(scope, receive, send):
        events.append("admitted")

    async def send(message):
        events.append(message["type"])

    pairs = [(name.encode(), value.encode()) for name, value in ({"host": "127.0.0.1:5000"} | headers).items()]
    asyncio.run(TokenAuth(app, "secret")({"type": kind, "query_string": query.encode(), "headers": pairs}, None, send))
    assert events[0] == ("admitted" if admitted else refusal)
    assert ("admitted" in events) == admitted
