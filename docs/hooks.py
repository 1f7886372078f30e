"""MkDocs hooks: the README is the front page, and each package's ``__all__`` is a page of the reference."""

from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

PACKAGES = (
    "",
    ".io",
    ".datasets",
    ".methods",
    ".graphs",
    ".operators",
    ".solvers",
    ".solvers.proximal",
    ".metrics",
    ".view",
)


def on_config(config):
    config.nav.append(
        {"Reference": [{f"hsigraph{name}": f"reference/hsigraph{name}.md"} for name in PACKAGES]}
    )


def on_files(files, config):
    readme = Path(config.config_file_path).with_name("README.md").read_text(encoding="utf-8")
    front = readme.replace("](docs/", "](").replace(
        "[five papers](CITATION.cff)", "[five papers](methods.md)"
    )
    files.append(File.generated(config, "index.md", content=front))
    for name in PACKAGES:
        package = import_module(f"hsigraph{name}")
        items = (getattr(package, public) for public in package.__all__)
        entries = [f"::: {item.__module__}.{item.__name__}" for item in items]
        page = "\n\n".join([f"# {package.__name__}", package.__doc__, *entries])
        files.append(File.generated(config, f"reference/{package.__name__}.md", content=page))
    return files
