import numpy as np

from hsigraph import Scene


def striped_scene(rows=24, cols=30, bands=12, n_classes=3, noise=0.02, seed=0):
    """Upright stripes of well-separated materials, with its truth."""
    rng = np.random.default_rng(seed)
    truth = np.broadcast_to(np.arange(cols) * n_classes // cols, (rows, cols))
    cube = rng.uniform(0.2, 1, (n_classes, bands))[truth] + noise * rng.standard_normal((rows, cols, bands))
    return Scene.from_array(cube, name="stripes").with_truth(truth + 1)
