"""ASGI middleware that lets in only those who have a token, as Jupyter does."""

import re
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_REFUSAL = "Open the whole address that `mmal ui` printed, with its token.\n"


def _cookie_name(request: HTTPConnection) -> str:
    """Return a name that includes the port, since a browser keeps one set of cookies for all ports of a host."""
    return "mmal-" + re.sub(r"[^a-zA-Z0-9]", "-", request.headers.get("host", ""))


def _is_same_origin(request: HTTPConnection) -> bool:
    """Tell whether the request is from this server's pages. One from another port carries the cookie too."""
    origin = f"http://{request.headers.get('host', '')}"
    site = request.headers.get("sec-fetch-site", "none")  # a script's or an image's request has no Origin
    return request.headers.get("origin", origin) == origin and site in ("same-origin", "none")


class TokenAuth:
    """The token may be in the query, which sets a cookie, in that cookie, or in `Authorization: Bearer`."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(), self._token.encode())

    def _has_header(self, request: HTTPConnection) -> bool:
        scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and self._is_token(credentials)

    def _has_cookie(self, request: HTTPConnection) -> bool:
        return _is_same_origin(request) and self._is_token(request.cookies.get(_cookie_name(request), ""))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)

        async def send_with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                cookie = f"{_cookie_name(request)}={self._token}; Path=/; HttpOnly; SameSite=Strict"
                MutableHeaders(scope=message).append("Set-Cookie", cookie)
            await send(message)

        if self._is_token(request.query_params.get("token", "")):
            await self._app(scope, receive, send_with_cookie)
        elif self._has_header(request) or self._has_cookie(request):
            await self._app(scope, receive, send)
        else:
            refusal = PlainTextResponse(_REFUSAL, 403) if scope["type"] == "http" else WebSocketClose()
            await refusal(scope, receive, send)
