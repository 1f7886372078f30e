"""Draw pictures of the manual again: python -m experiments.pictures [NAME ...]"""

import sys
from importlib import import_module
from pathlib import Path

from PIL import Image

from experiments.pages import DOCS

NAMES = ("architecture", "campaign", "methods", "report", "viewer", "viewer_check", "viewer_table")


def shrink(path: Path) -> None:
    """A palette of 256 colours makes the file several times smaller."""
    picture = Image.open(path).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def main(names: list[str]) -> None:
    if set(names) - set(NAMES):
        sys.exit(f"{__doc__}\nPictures: {', '.join(NAMES)}")
    for name in names or NAMES:
        path = DOCS / "pictures" / f"{name}.png"
        import_module(f"experiments.pictures.{name}").draw(path)
        shrink(path)
        print(path, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
