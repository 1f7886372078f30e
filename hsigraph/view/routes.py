"""What each of the server's addresses does. Handlers run in the event loop itself, so one at a time."""

import json
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from hsigraph.errors import InputError
from hsigraph.report import png
from hsigraph.runtime import numerical
from hsigraph.view import messages, scatter, spectra
from hsigraph.view.checks import Checks
from hsigraph.view.exchange import answers_as_geojson, import_notes
from hsigraph.view.layers import draw
from hsigraph.view.session import Session
from hsigraph.view.uploads import LARGEST_UPLOAD, read_upload
from hsigraph.view.viewer import Viewer

_LARGEST_BODY = 2**19
_LARGEST_IMPORT = _LARGEST_BODY + LARGEST_UPLOAD * 4 // 3  # as Base64
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_CHANGES = "changes"  # a layer that only the page has


def routes(viewer: Viewer) -> list[Route]:
    session = Session(viewer)
    checks = Checks(session)
    pages = {path.name: path.read_bytes() for path in (files("hsigraph.view") / "static").iterdir()}
    return [
        _get("/", partial(_page, pages, "index.html")),
        _get("/api/setting", partial(messages.setting, viewer)),
        _get("/api/state", partial(_state, session)),
        _get("/api/revision", lambda: {"revision": session.revision()}),
        _get("/api/suggestions", partial(spectra.suggestions, viewer)),
        _get("/api/question", lambda: {"place": viewer.ask()}),
        _get("/api/pixel/{sheet:int}/{row:int}/{col:int}", partial(spectra.pixel, viewer)),
        _post("/api/selection", partial(spectra.selection, viewer)),
        _post("/api/edit", partial(_edit, session)),
        _post("/api/import", partial(_import, session), _LARGEST_IMPORT),
        _post("/api/export", partial(_export, session)),
        _get("/api/answers/{count:int}", partial(messages.answers, viewer)),
        _get("/api/outlines", lambda: {"geojson": answers_as_geojson(viewer.workspace)}),
        _get("/api/review", partial(messages.review, viewer)),
        _get("/api/files", partial(messages.files, viewer)),
        _get("/api/dots/{sheet:int}", partial(_dots, viewer)),
        _get("/api/check", checks.status),
        _post("/api/check/start", checks.start),
        _post("/api/check/answer", checks.answer),
        _post("/api/check/result", checks.result),
        _get("/dots/{sheet:int}/{layer}", partial(_dot_colors, session), "only"),
        _get(
            "/tiles/{sheet:int}/{layer}/{bands}/{level:int}/{row:int}/{col:int}",
            partial(_tile, session),
            "only",
            "clip",
        ),
        _get("/{name}", partial(_page, pages)),
    ]


def _page(pages: dict[str, bytes], name: str) -> Response:
    if name not in pages:
        raise HTTPException(404)
    return Response(pages[name], media_type=_TYPES[PurePath(name).suffix])


def _state(session: Session) -> dict[str, Any]:
    return {"revision": session.revision()} | messages.state(session.viewer)


def _edit(session: Session, /, action: str, **details: Any) -> dict[str, Any]:
    return {"changed": session.edit(action, **details)} | _state(session)


@numerical
def _import(
    session: Session, parts: dict[str, str], variable: str = "", kind: str = "example"
) -> dict[str, Any]:
    workspace = session.viewer.workspace
    details, notes = read_upload(workspace.editor, parts, variable, kind)
    state = _edit(session, "import", **details)
    before, after = workspace.legends[-2:]
    return state | {"notes": notes + import_notes(before, after, details["classes"])}


def _export(session: Session, only_if_changed: bool = False) -> dict[str, str]:
    session.revision()
    return {"folder": str((only_if_changed and session.exported()) or session.export())}


def _tile(
    session: Session,
    sheet: int,
    layer: str,
    bands: str,
    level: int,
    row: int,
    col: int,
    only: str | None = None,
    clip: str = "2",
) -> Response:
    viewer = session.viewer
    if layer == _CHANGES:
        picture = session.changes(sheet, *viewer.workspace.file(sheet).tile_window(level, row, col))
    else:
        places = list(map(int, bands.split("-")))
        picture = viewer.tile(layer, level, row, col, sheet=sheet, bands=places, clip=float(clip), only=only)
    return Response(png(picture), media_type="image/png")


def _dots(viewer: Viewer, sheet: int) -> dict[str, Any]:
    if not (file := viewer.workspace.file(sheet)).sample.is_table:
        raise InputError("Only a table of spectra has a scatter plot.")
    return scatter.dots(file)


@numerical
def _dot_colors(session: Session, sheet: int, layer: str, only: str | None = None) -> Response:
    """Four bytes, RGBA, for each row of the overview."""
    file = session.viewer.workspace.file(sheet)
    window = range(0, file.source.shape[0], file.step), range(0, 1, file.step)
    if layer == _CHANGES:
        return Response(session.changes(sheet, *window).tobytes())
    return Response(draw(session.viewer.workspace.current, layer, sheet, *window, only).tobytes())


def _get(path: str, handler: Callable[..., Any], *options: str) -> Route:
    """Of the address's query, the handler gets only these ``options``."""

    async def respond(request: Request) -> Response:
        given = {key: value for key, value in request.query_params.items() if key in options}
        return _response(lambda: handler(**request.path_params, **given))

    return Route(path, respond)


def _post(path: str, handler: Callable[..., Any], largest_body: int = _LARGEST_BODY) -> Route:
    async def respond(request: Request) -> Response:
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > largest_body:
                raise HTTPException(413)
        return _response(lambda: handler(**dict(json.loads(body or "{}"))))

    return Route(path, respond, methods=["POST"])


def _response(work: Callable[[], Any]) -> Response:
    try:
        result = work()
    except InputError as error:  # a user's mistake is an answer like any other, and the page shows it
        return JSONResponse({"error": str(error)})
    except (TypeError, ValueError, LookupError, RecursionError, OverflowError) as error:
        return JSONResponse({"error": f"The request cannot be used: {error}"}, 400)
    except OSError as error:
        return JSONResponse({"error": f"Cannot use {error.filename}: {error.strerror}."})
    return result if isinstance(result, Response) else JSONResponse(result)
