"""A server for one user on this machine. It has a page and one endpoint, and opens no file."""

import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread
from typing import Any, Protocol

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request as HttpRequest
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from faultgraph.core.errors import UsageError
from faultgraph.view.live.requests import PageRequest

LOOPBACK = "127.0.0.1"
HOST_NAMES = (LOOPBACK, "localhost", "[::1]")
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
SECONDS_TO_STOP = 1.0


class Served(Protocol):
    """The debugger's session, or the editor's."""

    @property
    def request_type(self) -> type[PageRequest]: ...
    def page(self) -> str: ...
    def answer(self, request: Any) -> dict[str, Any]: ...


class Gatekeeper:
    """Keeps out other users of this machine, and other sites that are open in the browser."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self.app, self.token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        objection = self._objection(HttpRequest(scope))
        app = PlainTextResponse(objection, 403, HEADERS) if objection else self.app
        await app(scope, receive, send)

    def _objection(self, request: HttpRequest) -> str:
        host = request.headers.get("host", "")
        name, _, port = host.rpartition(":")
        # Any port will do, as an SSH tunnel may give it another.
        if (name if port.isdecimal() else host) not in HOST_NAMES:
            return "This server answers only to localhost."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This server answers only to its own page."
        token = request.query_params.get("token", "")
        if not secrets.compare_digest(token.encode(), self.token.encode()):
            return "Open the whole address that faultgraph printed, with its token."
        return ""


def application(session: Served, token: str) -> Starlette:
    html = session.page()

    async def front(_: HttpRequest) -> Response:
        return HTMLResponse(html, headers=HEADERS)

    # It blocks the event loop on purpose: a session takes one request at a time.
    async def ask(message: HttpRequest) -> Response:
        try:
            request = session.request_type.parse(await message.body())
        except (ValueError, RecursionError) as error:
            return PlainTextResponse(f"Bad request: {error}", 400, HEADERS)
        return JSONResponse(session.answer(request), headers=HEADERS)

    routes = [Route("/", front), Route("/ask", ask, methods=["POST"])]
    return Starlette(routes=routes, middleware=[Middleware(Gatekeeper, token=token)])


def listen(port: int = 0) -> socket.socket:
    """A socket on loopback. Port 0 stands for any free one."""
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        reason = (error.strerror or "").partition(" (")[0]
        raise UsageError(
            f"Cannot listen on port {port}: {reason}. Name no port, to get a free one."
        ) from None
    # Or else a short answer would wait 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def serving(session: Served, listener: socket.socket) -> Iterator[str]:
    """Serve from a thread, so that Ctrl-C need not wait for a long run. Gives the address."""
    token = secrets.token_urlsafe(24)
    config = uvicorn.Config(
        application(session, token),
        log_config=None,
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
    )
    server = uvicorn.Server(config)
    thread = Thread(target=server.run, args=([listener],), daemon=True)
    address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/?token={token}"
    thread.start()
    try:
        yield address
    finally:
        server.should_exit = True
        thread.join(SECONDS_TO_STOP)
