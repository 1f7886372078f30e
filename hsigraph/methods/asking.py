"""Asking about pixels, for the methods that can use a few labels."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray
from torch import Tensor

from hsigraph.errors import InputError
from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import pixel_numbers
from hsigraph.teaching import Oracle, not_a_valid_pixel

Answers = Mapping[tuple[int, int], Hashable]

_TRIES_PER_ANSWER = 100


@dataclass(frozen=True, eq=False)
class TruthOracle:
    """Simulates a person from a truth map. It cannot answer on an unlabelled pixel.

    Parameters
    ----------
    truth : (rows, cols) array
        Class ids from 1.

    Examples
    --------
    >>> import numpy as np
    >>> oracle = TruthOracle(np.array([[0, 3]]))
    >>> oracle(0, 0), oracle(0, 1)
    (None, 3)
    """

    truth: NDArray[Any]

    def __call__(self, row: int, col: int) -> int | None:
        return int(self.truth[row, col]) if self.truth[row, col] > 0 else None


def check_help(answers: Answers | None, oracle: Oracle | None) -> None:
    if not (oracle is None or callable(oracle)) or not isinstance(answers or {}, Mapping):
        raise InputError(
            "oracle must be a function of (row, col), and answers a dict from (row, col) to a class."
        )


class Interview:
    """What is known of a scene's pixels, by their index: given beforehand, or asked of an oracle."""

    def __init__(self, pixels: Pixels, answers: Answers | None, oracle: Oracle | None) -> None:
        check_help(answers, oracle)
        self.oracle = oracle
        self.positions = pixels.positions().cpu()
        self.known: dict[int, Hashable] = {}
        self.asked: list[int] = []
        self.declined: set[int] = set()
        index = pixel_numbers(pixels.valid).cpu()
        for (row, col), answer in (answers or {}).items():
            if not (0 <= row < index.shape[0] and 0 <= col < index.shape[1] and index[row, col] >= 0):
                raise not_a_valid_pixel(row, col)
            self.known[int(index[row, col])] = answer

    def fresh(self, candidates: Tensor, count: int) -> list[int]:
        """The first ``count`` candidates that nobody has been asked about."""
        ahead = candidates[: count + len(self.known) + len(self.declined)].tolist()
        return [pixel for pixel in ahead if pixel not in self.known and pixel not in self.declined][:count]

    def ask(self, candidates: Tensor, count: int) -> None:
        """Go down the candidates until the oracle has given ``count`` more answers."""
        goal = len(self.asked) + count
        for pixel in self.fresh(candidates, count * _TRIES_PER_ANSWER):
            if self.oracle is None or len(self.asked) == goal:
                break
            if (answer := self.oracle(*self.positions[pixel].tolist())) is None:
                self.declined.add(pixel)
            else:
                self.known[pixel] = answer
                self.asked.append(pixel)

    def report_to(self, model: Any, proposed: list[int]) -> None:
        model.queries_ = self.positions.numpy()[self.asked]
        model.proposed_ = self.positions.numpy()[proposed]
        model.n_unanswered_ = len(self.declined)
