"""``hsigraph view``: fit if need be, and serve the page."""

import os
import shlex
import sys
import warnings
import webbrowser
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from threading import Thread

from hsigraph.cli.arguments import for_hydra
from hsigraph.cli.garbage import libraries_have_loaded
from hsigraph.errors import InputError, check_choice
from hsigraph.records import PLAN, RECORD, read_record

_USAGE = "Usage: hsigraph view RUN_OR_FILE [port=N] [browser=false] [file=INPUT] [export=FOLDER] [device=...]"
_OWN = ("port", "browser", "export")


def view(arguments: Sequence[str], fit: Callable[[list[str]], int]) -> int:
    """``fit(arguments)`` runs the plain command."""
    given = dict(word.split("=", 1) for word in arguments if "=" in word and not os.path.exists(word))  # noqa: PTH110
    rest = [word for word in arguments if word.partition("=")[0] not in _OWN]
    port = given.get("port", "0")
    browser = given.get("browser", "true").lower()
    if any(word.startswith("-") for word in arguments):
        raise InputError(_USAGE)
    if not port.isdecimal() or int(port) > 65535:
        raise InputError(f"port must be a number up to 65535, or 0 for any that is free; not {port!r}.")
    check_choice("browser", browser, ("true", "false"))
    runs = [word for word in rest if word.partition("=")[0] not in given and _holds_a_run(Path(word))]
    if runs and (len(rest) != 1 + len({"file", "device"} & set(given))):
        raise InputError(f"A run opens with its own settings. {_USAGE}")
    if "export" in given:
        listener = None
    else:
        from hsigraph.view.server import listen

        listener = listen(int(port))  # before a long fit, in case the port is taken
    if runs:
        folder = Path(runs[0])
    else:
        folder = Path(given.get("hydra.run.dir", f"outputs/{datetime.now():%Y-%m-%d/%H-%M-%S.%f}"))
    if not runs and not _is_its_run(folder, rest):
        fit_arguments = [word for word in rest if not word.startswith("hydra.run.dir=")]
        code = fit([*fit_arguments, f"hydra.run.dir={folder}"])
        has_some_maps = (folder / PLAN).exists() and (folder / "report.html").exists()  # as a campaign may
        if code and not has_some_maps:
            return code

    from hsigraph.view import Viewer

    libraries_have_loaded()
    with warnings.catch_warnings(action="ignore"):  # the run gave them
        viewer = Viewer(folder, file=given.get("file") if runs else None, device=given.get("device", "auto"))
        sys.stderr.writelines(f"warning: {note}\n" for note in viewer.notes)
        if listener is None:
            sys.stdout.write(f"Exported to {viewer.export(given['export'])}\n")
            return 0

        from hsigraph.view.server import serve

        serve(viewer, listener, lambda url: _announce(url, viewer.folder, open_it=browser == "true"))
    return 0


def _holds_a_run(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (RECORD, PLAN))


def _is_its_run(folder: Path, arguments: list[str]) -> bool:
    """Whether these arguments made the folder's run. Then it is opened with its edits, and not fitted again."""
    overrides = [word for word in for_hydra(arguments) if not word.startswith("hydra.")]
    return read_record(folder).get("overrides") == overrides


def _announce(url: str, folder: Path, *, open_it: bool) -> None:
    port = url.split(":")[2].partition("/")[0]
    sys.stdout.write(f"{url}\n")
    sys.stdout.flush()
    sys.stderr.write(
        f"Open that address. From another machine, first run there: ssh -L {port}:127.0.0.1:{port} THIS_MACHINE\n"
        f"Edits are saved as you make them. Ctrl-C stops; to go on later: hsigraph view {shlex.quote(str(folder))}\n"
    )
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ)
    if open_it and has_screen:  # without one, a text browser would take over the terminal
        Thread(target=webbrowser.open, args=[url], daemon=True).start()
