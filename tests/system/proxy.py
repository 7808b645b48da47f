"""A proxy on loopback that stands before a real server, and gives some answers itself."""

from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread


@dataclass
class Request:
    method: str
    path: str
    headers: dict
    body: bytes
    server: str

    def forward(self):
        """Return the real server's status, headers and body."""
        with closing(HTTPConnection(self.server.removeprefix("http://"))) as connection:
            connection.request(self.method, self.path, self.body, self.headers)
            response = connection.getresponse()
            return response.status, {"Content-Type": response.getheader("Content-Type", "")}, response.read()


@contextmanager
def proxy(server, answer):
    """Yield the proxy's address. `answer` maps a request to a status, headers and a body, or to None to forward it."""

    class Handler(BaseHTTPRequestHandler):
        def handle(self):
            with suppress(ConnectionError):  # `answer` raises one to drop the connection
                super().handle()

        def respond(self):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            request = Request(self.command, self.path, dict(self.headers), sent, server)
            status, headers, body = answer(request) or request.forward()
            self.send_response_only(status)
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_POST = do_PUT = respond

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as front:
        Thread(target=front.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{front.server_port}"
        finally:
            front.shutdown()
