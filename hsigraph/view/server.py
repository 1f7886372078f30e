"""The page and its routes, for one person on this machine or at the end of an SSH tunnel."""

import json
import secrets
import socket
from collections.abc import Callable
from importlib.resources import files
from pathlib import PurePath
from typing import Any
from urllib.parse import urlsplit

from hsigraph.errors import InputError, require_extra
from hsigraph.report import png
from hsigraph.view import messages
from hsigraph.view.viewer import Viewer

require_extra("view", "The viewer")

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Receive, Scope, Send

_LARGEST_BODY = 2**19
_OWN_NAMES = ("127.0.0.1", "localhost", "::1")  # at any port, since a tunnel may change it
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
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
    token = secrets.token_urlsafe(24)
    app = guarded(Starlette(routes=[Mount(f"/{token}", routes=_routes(viewer))]), token)
    config = uvicorn.Config(app, log_level="error", ws="none", lifespan="off", headers=list(_HEADERS.items()))
    announce(f"http://127.0.0.1:{listener.getsockname()[1]}/{token}/")
    uvicorn.Server(config).run([listener])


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


def _routes(viewer: Viewer) -> list[Route]:
    """Handlers run in the event loop itself, so one at a time."""
    pages = {path.name: path.read_bytes() for path in (files("hsigraph.view") / "static").iterdir()}

    def page(name: str = "index.html") -> Response:
        if name not in pages:
            raise HTTPException(404)
        return Response(pages[name], media_type=_TYPES[PurePath(name).suffix])

    def tile(layer: str, level: int, row: int, col: int, sheet: int, bands: str) -> Response:
        picture = viewer.tile(layer, level, row, col, sheet=sheet, bands=list(map(int, bands.split("-"))))
        return Response(png(picture), media_type="image/png")

    def edit(action: str, **details: Any) -> dict[str, Any]:
        if action in ("undo", "redo"):
            getattr(viewer, action)()
        else:
            viewer.edit(action, **details)
        return messages.state(viewer)

    return [
        _route("/", page),
        _route("/api/setting", lambda: messages.setting(viewer)),
        _route("/api/state", lambda: messages.state(viewer)),
        _route("/api/suggestions", lambda: messages.suggestions(viewer)),
        _route("/api/question", lambda: {"place": viewer.ask()}),
        _route("/api/pixel/{sheet:int}/{row:int}/{col:int}", lambda **place: messages.pixel(viewer, **place)),
        _route("/api/edit", edit, "POST"),
        _route("/api/export", lambda: {"folder": str(viewer.export())}, "POST"),
        _route("/tiles/{sheet:int}/{layer}/{bands}/{level:int}/{row:int}/{col:int}", tile),
        _route("/{name}", page),
    ]


def _route(path: str, handler: Callable[..., Any], method: str = "GET") -> Route:
    async def respond(request: Request) -> Response:
        try:
            result = handler(**request.path_params, **(await _body(request) if method == "POST" else {}))
        except InputError as error:  # a user's mistake is an answer like any other, and the page shows it
            return JSONResponse({"error": str(error)})
        except (TypeError, ValueError, RecursionError, OverflowError) as error:
            return JSONResponse({"error": f"The request cannot be used: {error}"}, 400)
        except OSError as error:
            return JSONResponse({"error": f"Cannot use {error.filename}: {error.strerror}."})
        return result if isinstance(result, Response) else JSONResponse(result)

    return Route(path, respond, methods=[method])


async def _body(request: Request) -> dict[str, Any]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LARGEST_BODY:
            raise HTTPException(413)
    return dict(json.loads(body or "{}"))
