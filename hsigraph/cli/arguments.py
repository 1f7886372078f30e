"""Rewriting the command line so that Hydra's grammar accepts any file name."""

import hashlib
import os.path
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString

from hsigraph.errors import InputError
from hsigraph.records import INPUT_KEYS

_PATH_KEYS = (*INPUT_KEYS, "hydra.run.dir", "hydra.sweep.dir")
_FLAGS_WITH_A_VALUE = frozenset(
    {"--cfg", "-c", "--package", "-p", "--config-path", "-cp", "--config-name", "-cn", "--config-dir", "-cd"}
    | {"--info", "-i", "--experimental-rerun"}
)
_FLAGS = {
    *_FLAGS_WITH_A_VALUE,
    "--help",
    "--hydra-help",
    "--version",
    "--resolve",
    "--run",
    "--multirun",
    "--shell-completion",
}
_LAUNCHER_KEYS = ("launcher=", "hydra/launcher", "hydra.launcher")
_OVERRIDE = re.compile(r"\+{0,2}[\w/.@-]+=.*|~[\w.@]+(=.*)?", re.DOTALL)


def is_sweep(argv: Sequence[str]) -> bool:
    return "-m" in argv or "--multirun" in argv


def parsed(argv: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """The files, the overrides and the flags."""
    files = []
    overrides = []
    flags = []
    for previous, word in zip(["", *argv], argv, strict=False):
        if word.startswith("-") or previous in _FLAGS_WITH_A_VALUE:
            flags.append(word)
        elif _is_file(word) or not _OVERRIDE.fullmatch(word):
            files.append(word)
        else:
            overrides.append(word)
    for name in (flag.partition("=")[0] for flag in flags):
        if re.fullmatch(r"--\w[\w.-]*", name) and not any(own.startswith(name) for own in _FLAGS):
            raise InputError(
                f"There is no flag {name}. Settings are written as {name[2:].replace('-', '_')}=VALUE."
            )
    keys = {override.partition("=")[0] for override in overrides}
    if "scene" in keys and (files or "file" in keys):
        raise InputError("Got both a file and scene=. Give one of them.")
    if len(files) > 1 and not is_sweep(argv) and not any(map(_is_file, files)):
        raise InputError(
            f"Got {len(files)} files ({', '.join(files)}), and none exists. Quote a name with spaces, and write "
            "settings as key=value."
        )
    return files, overrides, flags


def with_patterns_expanded(argv: list[str]) -> list[str]:
    """What a shell does everywhere but on Windows."""
    patterns = [
        word
        for word in argv
        if re.search(r"[*?\[]", word) and not (word[0] == "-" or _OVERRIDE.fullmatch(word))
    ]
    if not patterns:
        return argv
    from hsigraph.io.patterns import expanded

    variable = next((word.partition("=")[2] for word in argv if word.startswith("variable=")), None)
    return [name for word in argv for name in (expanded(word, variable) if word in patterns else [word])]


def for_hydra(argv: Sequence[str]) -> list[str]:
    """Turn plain arguments into ``file=``, quote paths, and move flags last, where argparse wants them."""
    files, overrides, flags = parsed(argv)
    overrides = [_quote_path(override, is_sweep(argv)) for override in overrides]
    if files:
        overrides.insert(0, "file=" + ",".join(map(_quoted, files)))
    if not any(override.startswith("hydra.sweep.dir=") for override in overrides):
        overrides.append(f"hydra.sweep.dir=multirun/{folder_name('sweep', overrides)}")
    return overrides + flags


def sweep_folder(arguments: list[str]) -> Path:
    """The ``hydra.sweep.dir`` among the arguments from ``for_hydra``, without Hydra's quotes."""
    override = [word for word in arguments if word.startswith("hydra.sweep.dir=")][-1]
    return Path(str(OverridesParser.create().parse_override(override).value())).resolve()


def folder_name(kind: str, overrides: list[str]) -> str:
    """The same for the same jobs, however they are launched, so that a command given again finds its own folder."""
    jobs = [override for override in overrides if not override.lstrip("+").startswith(_LAUNCHER_KEYS)]
    experiments = [job.partition("=")[2] for job in jobs if job.startswith("experiment=")]
    name = re.sub(r"\W", "_", experiments[0]) if experiments else kind
    return f"{name}-{hashlib.sha256(ascii(jobs).encode()).hexdigest()[:8]}"


def command_line(overrides: Sequence[str]) -> str:
    """The shell command for a job's overrides."""
    words = [word for word in overrides if not word.startswith(("launcher=", "experiment="))]
    quoted_plain_file = r"^([\w.]+)='([\w./-]+\.[a-zA-Z]\w*)'$"  # it needs no quotes
    return shlex.join(["hsigraph", *(re.sub(quoted_plain_file, r"\1=\2", word) for word in words)])


def _quote_path(override: str, sweeping: bool) -> str:
    key, _, value = override.partition("=")
    if key in ("bands", "wavelengths") and value[:1].isdigit():  # commas join ranges here, and never sweep
        return f"{key}={_quoted(value)}"
    if key == "variable":  # a pattern or a list of bands; in a sweep, commas part the jobs
        is_plain = re.fullmatch(r"[\w./ *?]+" if sweeping else r"[\w./ *?,]+", value)
        return f"{key}={_quoted(value)}" if is_plain and re.search("[*?,]", value) else override
    if key not in _PATH_KEYS:
        return override
    if _is_file(value):
        return f"{key}={_quoted(value)}"
    if value in ("null", "") or value[0] in "'\"" or "${" in value:  # written for Hydra already
        return override
    values = value.split(",") if sweeping and not key.startswith("hydra.") else [value]
    return f"{key}={','.join(map(_quoted, values))}"


def _is_file(word: str) -> bool:
    return os.path.exists(word)  # noqa: PTH110 (Path.exists raises on a name that is too long)


def _quoted(path: str) -> str:
    return QuotedString(path.replace("${", r"\${"), Quote.single).with_quotes()
