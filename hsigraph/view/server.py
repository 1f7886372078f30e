"""The server and its guards, for one person on this machine or at the end of an SSH tunnel."""

import secrets
import socket
from collections.abc import Callable
from urllib.parse import urlsplit

from hsigraph.errors import InputError, require_extra
from hsigraph.view.viewer import Viewer

require_extra("view", "The viewer")

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.routing import Mount
from starlette.types import ASGIApp, Receive, Scope, Send

from hsigraph.view.routes import routes

_OWN_NAMES = ("127.0.0.1", "localhost", "::1")  # at any port, since a tunnel may change it
_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


def listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Choose another, or port=0 for any."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small answer waits 40 ms
    return listener


def serve(viewer: Viewer, listener: socket.socket, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C. ``announce`` is given the page's address, which holds the token."""
    server, address = prepared(viewer, listener)
    announce(address)
    server.run([listener])


def prepared(viewer: Viewer, listener: socket.socket) -> tuple[uvicorn.Server, str]:
    """A server that has not started, and its page's address."""
    token = secrets.token_urlsafe(24)
    app = guarded(Starlette(routes=[Mount(f"/{token}", routes=routes(viewer))]), token)
    config = uvicorn.Config(app, log_level="error", ws="none", lifespan="off", headers=list(_HEADERS.items()))
    return uvicorn.Server(config), f"http://127.0.0.1:{listener.getsockname()[1]}/{token}/"


def guarded(app: ASGIApp, token: str) -> ASGIApp:
    """Other users of the machine lack the token, and other sites' pages have another Origin or Host."""

    async def check(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        given = scope["path"].removeprefix("/").partition("/")[0]
        allowed = (
            _host_name(host) in _OWN_NAMES and headers.get("origin", f"http://{host}") == f"http://{host}"
        )
        if allowed and secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            await app(scope, receive, send)
        else:
            await PlainTextResponse("Open the whole address that hsigraph view printed.", 403)(
                scope, receive, send
            )

    return check


def _host_name(host: str) -> str | None:
    try:
        return None if "@" in host or "/" in host else urlsplit(f"//{host}").hostname
    except ValueError:
        return None
