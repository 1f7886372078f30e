"""The user's own code that a config names. It decides a result as much as an input file does."""

import ast
import hashlib
import inspect
import pkgutil
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name, spec_from_file_location
from pathlib import Path
from typing import Any

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))

_digests_at_import: dict[Path, str] = {}


def own_code_digests(config: dict[str, Any]) -> dict[str, list[str]]:
    """The digests of each module of the user's that a ``_target_`` names, or that such a module imports.

    A module that was edited after this process imported it has two, since the old code is what will run.
    So a result is never taken for that of the new code.
    """
    targets = [target for target in _targets(config) if any(_own_modules(target))]
    imported_earlier = set(sys.modules)
    for target in targets:
        with suppress(Exception):  # building it will say why
            pkgutil.resolve_name(target)  # it may add to sys.path

    files = _own_files(targets)
    return {name: _digests(file, name not in imported_earlier) for name, file in files.items()}


def definition_digests(config: dict[str, Any]) -> dict[str, list[str]]:
    """The digests of the file that defines each ``_target_``. A user may add a method to hsigraph, or install it."""
    digests = {}
    for target in _targets(config):
        with suppress(Exception):  # it has no source, or building it will say what is wrong
            definition = inspect.unwrap(pkgutil.resolve_name(target))
            digests[target] = _digests(Path(inspect.getfile(definition)), is_newly_imported=False)
    return digests


def _digests(file: Path, is_newly_imported: bool) -> list[str]:
    """Of the file as this process loaded it, and as it is now."""
    digest = hashlib.sha256(file.read_bytes()).hexdigest()
    if is_newly_imported or file not in _digests_at_import:
        _digests_at_import[file] = digest
    return [_digests_at_import[file], digest]


def _targets(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        target = str(node.get("_target_", ""))
        yield str(node.get("path")) if target.startswith("hydra.utils.get_") else target
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _targets(child)


def _own_files(names: list[str]) -> dict[str, Path]:
    """By their modules' names: the user's files that these dotted names need, directly or not."""
    files = {}
    waiting = list(names)
    while waiting:
        for name, spec in _own_modules(waiting.pop()):
            if spec.has_location and name not in files and (file := Path(str(spec.origin))).is_file():
                files[name] = file
                package = name if spec.submodule_search_locations else name.rpartition(".")[0]
                waiting += _imports(file, package)
    return files


def _own_modules(dotted: str) -> Iterator[tuple[str, ModuleSpec]]:
    """The user's packages and module along a dotted name. Nothing is imported to find them."""
    name, *parts = dotted.split(".")
    spec = _top_level(name)
    while spec is not None and not _is_installed(spec):
        yield name, spec
        if not parts or not spec.submodule_search_locations:
            return
        part = parts.pop(0)
        name = f"{name}.{part}"
        spec = PathFinder.find_spec(part, list(spec.submodule_search_locations))


def _top_level(name: str) -> ModuleSpec | None:
    if not name or name == "hsigraph":  # its version stands for its code
        return None
    try:
        return find_spec(name)
    except (ImportError, ValueError):  # a script's __main__ has no spec
        file = getattr(sys.modules.get(name), "__file__", None)
        return spec_from_file_location(name, file) if file else None


def _is_installed(spec: ModuleSpec) -> bool:
    if not spec.has_location:
        # It is built in, or a folder without __init__.py, whose modules are judged one by one.
        return not spec.submodule_search_locations
    file = Path(str(spec.origin))
    return file.is_relative_to(_STANDARD_LIBRARY) or not _LIBRARY_FOLDERS.isdisjoint(file.parts)


def _imports(file: Path, package: str) -> Iterator[str]:
    """The dotted names in a file's import statements, including those within functions."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # a compiled extension, or a file that cannot run
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative import outside a package
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)
