"""Where some pixels lie, which decides the answers that are tied to them."""

from typing import NamedTuple

from torch import Tensor


class Site(NamedTuple):
    """A window of the scene with this ``identity``, perhaps of every n-th row and column."""

    identity: int
    rows: range
    cols: range
    valid: Tensor
    is_table: bool

    def locate(self, places: Tensor) -> tuple[Tensor, Tensor]:
        """Of rows that start with an identity, a row and a column: those in the window, and their pixels' numbers."""
        return locate(places, self.identity, self.rows, self.cols)


def locate(places: Tensor, identity: int, rows: range, cols: range) -> tuple[Tensor, Tensor]:
    """See ``Site.locate``. Pixels are numbered row by row."""
    inside = (places[:, 0] == identity) & _is_among(places[:, 1], rows) & _is_among(places[:, 2], cols)
    found = inside.nonzero()[:, 0]
    down = (places[found, 1] - rows.start) // rows.step
    across = (places[found, 2] - cols.start) // cols.step
    return found, down * len(cols) + across


def widened(span: range, margin: int, length: int) -> tuple[range, slice]:
    """With up to ``margin`` more of its steps on each side, within ``length``; and the slice that cuts them off."""
    before = min(span.start // span.step, margin)
    stop = min(span.stop + margin * span.step, length)
    return range(span.start - before * span.step, stop, span.step), slice(before, before + len(span))


def _is_among(values: Tensor, span: range) -> Tensor:
    inside = (values >= span.start) & (values < span.stop)
    return inside if span.step == 1 else inside & (values % span.step == span.start % span.step)
