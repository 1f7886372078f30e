"""Two interlocking shapes in the plane, which distance alone cannot separate."""

import numpy as np

from hsigraph.errors import check_choice, check_integer
from hsigraph.scene import Scene


def toy_scene(name: str, n_points: int = 2000, *, random_state: int | None = 0) -> Scene:
    """Two shapes in the plane, as a table of points with its truth.

    Parameters
    ----------
    name : {"cluster_in_cluster", "two_spirals", "crescent_moon"}
        Which pair of shapes to draw.
    n_points : int
        How many points there are in all, half in each shape.
    random_state : int or None
        The seed. The same seed gives the same result.

    Returns
    -------
    Scene

    Examples
    --------
    >>> toy_scene("two_spirals", 100).shape
    (100, 1, 2)
    """
    check_choice("name", name, ("cluster_in_cluster", "two_spirals", "crescent_moon"))
    rng = np.random.default_rng(random_state)
    second = np.arange(check_integer("n_points", n_points, 2)) % 2 == 1
    along, across = rng.random((2, n_points))
    disc = np.sqrt(across)
    if name == "cluster_in_cluster":
        angle = 2 * np.pi * along
        radius = np.where(second, 4 + across, 1.5 * disc)
    elif name == "crescent_moon":
        angle = np.pi * np.where(second, 1 + along, 2 * along)
        radius = np.where(second, 10 + 5 * across, 5 * disc)
    else:
        turn = np.sqrt(2.5 + 120 * along)  # evenly along one and a half turns
        angle = turn + np.pi * second
        radius = turn + 0.6 * (across - 0.5)
    points = radius[:, None] * np.stack([np.cos(angle), np.sin(angle)], 1)
    return Scene.from_array(points, name=name).with_truth(second + 1)
