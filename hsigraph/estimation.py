"""Accuracy and areas from a stratified random sample. ``hsigraph.metrics`` exports it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError

Array = NDArray[np.float64]

_Z_95 = 1.96
_LARGEST_LOGARITHM = 40.0
_HALVINGS = 40
_LARGEST_VARIANCE = 0.25  # of a yes or no


@dataclass(frozen=True, eq=False, kw_only=True)
class AreaEstimates:
    """What ``estimate_areas`` returns.

    A margin is 1.96 standard errors, as Olofsson et al. give it. It is too narrow when the sample has met few errors,
    and 0 when it has met none. An interval is a low and a high end that allow for this, and so hold the truth closer
    to 95% of the time. The two agree in a large sample.

    Attributes
    ----------
    overall, overall_margin, overall_interval : float, float and (2,) array
        The share of the area that is mapped rightly.
    users, user_margins, user_intervals : arrays, with a row for each mapped class
        User's accuracy: the share of what is mapped as a class that truly is that class. NaN if it has no point.
    producers, producer_margins, producer_intervals : arrays, with a row for each true class
        Producer's accuracy: the share of a true class that is mapped as that class. NaN if no point is of it.
    areas, area_margins, area_intervals : arrays, with a row for each true class
        Each class's true area, in the unit of the mapped areas.
    proportions : (mapped classes, true classes) array
        The confusion matrix, as shares of the whole area.

    Examples
    --------
    >>> estimate_areas([[9, 1], [2, 8]], [10, 90]).proportions.round(2).tolist()
    [[0.09, 0.01], [0.18, 0.72]]
    """

    overall: float
    overall_margin: float
    overall_interval: NDArray[np.float64]
    users: NDArray[np.float64]
    user_margins: NDArray[np.float64]
    user_intervals: NDArray[np.float64]
    producers: NDArray[np.float64]
    producer_margins: NDArray[np.float64]
    producer_intervals: NDArray[np.float64]
    areas: NDArray[np.float64]
    area_margins: NDArray[np.float64]
    area_intervals: NDArray[np.float64]
    proportions: NDArray[np.float64]


def estimate_areas(counts: Any, mapped_areas: Any) -> AreaEstimates:
    """A map's accuracy and its classes' true areas, from points drawn at random within each mapped class.

    These are the stratified estimators of Olofsson et al. (2014), "Good practices for estimating area and assessing
    accuracy of land change". A mapped class with only one point is given the largest variance that it could have.

    The intervals are score intervals: Wilson's for a user's accuracy, and its extension to a weighted sum of
    shares for the overall accuracy and the areas. That of a producer's accuracy joins those of the area that
    the map finds and the area that it omits.

    Parameters
    ----------
    counts : (mapped classes, true classes) array
        The number of points. Rows and columns list the classes in the same order. Further columns are true classes
        that the map lacks.
    mapped_areas : (mapped classes,) array
        Each class's area on the map, in any unit.

    Returns
    -------
    AreaEstimates

    Examples
    --------
    >>> counts = [[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]]
    >>> found = estimate_areas(counts, [18_000, 13_500, 288_000, 580_500])
    >>> print(f"{found.overall:.3f}; {found.areas[0]:.0f} +- {found.area_margins[0]:.0f}")
    0.947; 21158 +- 6158
    """
    counts, mapped_areas = _checked(counts, mapped_areas)
    total = mapped_areas.sum()
    n_points = counts.sum(1, keepdims=True)
    shares = counts / np.maximum(n_points, 1)
    share_variances = np.where(
        n_points > 1, shares * (1 - shares) / np.maximum(n_points - 1, 1), _LARGEST_VARIANCE
    )
    cells = mapped_areas[:, None] * shares
    cell_variances = mapped_areas[:, None] ** 2 * share_variances

    # Each true class's area is the part that is mapped rightly, and the part that the map omits.
    is_right = np.eye(*counts.shape, dtype=np.bool_)
    right_variances = cell_variances.sum(0, where=is_right)
    omitted_variances = cell_variances.sum(0, where=~is_right)
    areas = cells.sum(0)

    n_users = np.where(n_points > 0, n_points, np.nan)[:, 0]
    users = counts.diagonal() / n_users

    right = cells.sum(0, where=is_right)
    omitted = cells.sum(0, where=~is_right)
    found_areas = np.where(areas > 0, areas, np.nan)
    producers = right / found_areas
    producer_variances = (1 - producers) ** 2 * right_variances + producers**2 * omitted_variances

    weights = mapped_areas[:, None]
    right_intervals = _score_interval(shares, n_points, weights * is_right)
    omitted_intervals = _score_interval(shares, n_points, weights * ~is_right)
    least_found = _least_share(right, right_intervals[:, 0], omitted, omitted_intervals[:, 1])
    least_omitted = _least_share(omitted, omitted_intervals[:, 0], right, right_intervals[:, 1])
    producer_intervals = np.column_stack([least_found, 1 - least_omitted])
    user_intervals = _score_interval(shares.diagonal()[None], n_points.T, np.ones((1, 1)))

    return AreaEstimates(
        overall=float(right.sum() / total),
        overall_margin=float(_margin(right_variances.sum()) / total),
        overall_interval=_score_interval(shares.diagonal()[:, None], n_points, weights / total)[0],
        users=users,
        user_margins=np.where(np.isnan(users), np.nan, _margin(share_variances.diagonal())),
        user_intervals=np.where(np.isnan(users)[:, None], np.nan, user_intervals),
        producers=producers,
        producer_margins=_margin(producer_variances) / found_areas,
        producer_intervals=np.where(np.isnan(producers)[:, None], np.nan, producer_intervals),
        areas=areas,
        area_margins=_margin(right_variances + omitted_variances),
        area_intervals=_score_interval(shares, n_points, weights),
        proportions=cells / total,
    )


def _margin(variance: Any) -> Any:
    return _Z_95 * np.sqrt(variance)


def _score_interval(shares: Array, n_points: Array, weights: Array) -> Array:
    """``(columns, 2)``: for each column's weighted sum of shares, the values that a score test does not reject."""
    totals = weights.sum(0)
    unit_weights = weights / np.where(totals > 0, totals, 1)
    n_points = np.maximum(n_points, 1)
    estimates = (weights * shares).sum(0)
    low = estimates - totals * _greatest_rise(1 - shares, n_points, unit_weights)
    high = estimates + totals * _greatest_rise(shares, n_points, unit_weights)
    return np.column_stack([low.clip(0), high])


def _greatest_rise(shares: Array, n_points: Array, weights: Array) -> Array:
    """How far each column's weighted mean of shares can rise before the score test rejects it.

    The likeliest shares with a higher mean follow from one Lagrange multiplier, and the test's statistic is that
    multiplier times the rise. Both grow with it, so bisection on its logarithm finds where the statistic is z squared.
    """
    logarithm = np.full(shares.shape[1], _LARGEST_LOGARITHM / 2)
    for halving in range(2, _HALVINGS):
        multiplier = np.exp(logarithm)
        pull = np.maximum(multiplier * weights / n_points, 1e-9)
        likeliest = (pull - 1 + np.sqrt((pull - 1) ** 2 + 4 * pull * shares)) / (2 * pull)
        rise = (weights * (likeliest.clip(shares, 1) - shares)).sum(0)
        logarithm += np.sign(_Z_95**2 - multiplier * rise) * _LARGEST_LOGARITHM / 2**halving
    return rise


def _least_share(part: Array, its_low: Array, rest: Array, its_high: Array) -> Array:
    """The low end for ``part / (part + rest)``: Fieller's, with each variance recovered from an interval's end."""
    firm_part = part**2 - (part - its_low) ** 2
    firm_rest = rest**2 - (its_high - rest) ** 2
    product = part * rest
    whole = firm_part + product + np.sqrt((product**2 - firm_part * firm_rest).clip(0))
    return firm_part / np.where(whole > 0, whole, 1)


def _checked(counts: Any, mapped_areas: Any) -> tuple[Array, Array]:
    try:
        counts = np.asarray(counts, np.float64)
        mapped_areas = np.asarray(mapped_areas, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"counts and mapped_areas must be arrays of numbers ({error}).") from error
    if counts.ndim != 2 or counts.shape[0] > counts.shape[1] or mapped_areas.shape != counts.shape[:1]:
        raise InputError(
            f"counts has the shape {counts.shape} and mapped_areas {mapped_areas.shape}. Give a row and an area "
            "for each mapped class, and a column for each of those and for any other true class."
        )
    if not (np.isfinite(counts) & (counts >= 0) & (counts == counts.round())).all():
        raise InputError("counts must be whole numbers of points, not shares.")
    if not (np.isfinite(mapped_areas).all() and (mapped_areas >= 0).all() and mapped_areas.any()):
        raise InputError("mapped_areas must be finite and at least 0, and not all 0.")
    if unsampled := np.flatnonzero((mapped_areas > 0) & ~counts.any(1)).tolist():
        raise InputError(
            f"The mapped classes in rows {unsampled} have an area but no point. Sample each class."
        )
    return counts, mapped_areas
