"""Clustering around density modes: DL and DLSS (Murphy and Maggioni), and FSFDPC (Rodriguez and Laio)."""

import torch
from torch import Tensor

from hsigraph.errors import check_integer
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import unit_norm
from hsigraph.graphs.compact import index_type
from hsigraph.graphs.density import DensityTree, kernel_density
from hsigraph.graphs.neighbors import Neighbors, cached_knn
from hsigraph.graphs.pieces import count_list_pieces, warn_of_pieces
from hsigraph.methods.base import Clusterer
from hsigraph.methods.diffusion_maps import diffusion_weights, markov_eigenpairs
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState

_MOST_CLUSTERS = 20


def estimate_n_clusters(scores: Tensor) -> int:
    """Find the kink in the sorted mode scores, by the rule of the paper's section V.

    The paper asks a kink to reach half of the largest drop. A quarter lets one count behind two dense modes.
    """
    drops = -scores[: _MOST_CLUSTERS + 2].diff()
    if len(drops) < 3:
        return 2
    before = drops[:-2]
    drop = drops[1:-1]  # drop[i] follows i + 2 clusters
    after = drops[2:]
    prominent = (drop > 2 * before) & (drop > after) & (drop >= drop.max() / 4)
    if prominent.any():
        return int(prominent.nonzero()[-1]) + 2
    return int((drop / after.clamp_min(1e-3 * drop.max())).nan_to_num(0).argmax()) + 2


class FSFDPC(Clusterer):
    """Density peaks: modes are dense pixels far from any denser one, and the rest follow them.

    Parameters
    ----------
    n_clusters : int or "auto"
        ``K``.
    n_density_neighbors : int
        Neighbours in the density estimate.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    modes_ : int array, (n_clusters, 2)
        The row and column of each mode.
    density_, separation_ : arrays in the layout of ``labels_``
        ``p`` and ``rho``, the axes of the decision graph.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> FSFDPC(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    _estimates_count = True

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        n_density_neighbors: int = 20,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_density_neighbors = n_density_neighbors
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        _, tree, modes = self._find_modes(pixels)
        return self._spread(pixels, tree, seed_labels(len(pixels), modes))

    def _find_modes(self, pixels: Pixels) -> tuple[Tensor, DensityTree, Tensor]:
        """Algorithm 1. Returns the coordinates that distances are taken in, the tree and the modes."""
        neighbors, density = self._neighbors_and_density(pixels)
        coordinates = self._embed(pixels, neighbors)
        with stage("modes"):
            tree = DensityTree.build(coordinates, density)
            peaks = tree.peaks()
            auto = self.n_clusters == "auto"
            modes = peaks[: estimate_n_clusters(tree.mode_score[peaks]) if auto else int(self.n_clusters)]
        self.modes_ = pixels.positions()[modes].cpu().numpy()
        self.density_ = pixels.to_map(tree.density)
        self.separation_ = pixels.to_map(tree.separation)
        return coordinates, tree, modes

    def _neighbors_and_density(self, pixels: Pixels) -> tuple[Neighbors, Tensor]:
        n_density = check_integer("n_density_neighbors", self.n_density_neighbors)
        spectra = unit_norm(pixels.spectra, 0)
        distances, indices = cached_knn(spectra, max(n_density, self._graph_degree()))
        neighbors = Neighbors(distances, indices.to(index_type(indices.numel())))
        return neighbors, kernel_density(spectra, distances[:, :n_density])

    def _bytes_per_pixel(self, n_bands: int, n_clusters: int) -> float:
        return 12 * n_bands + 40 * self._graph_degree() + 100 * max(n_clusters, 10)

    def _graph_degree(self) -> int:
        return 0

    def _embed(self, pixels: Pixels, neighbors: Neighbors) -> Tensor:
        return unit_norm(pixels.spectra, 0)

    def _spread(self, pixels: Pixels, tree: DensityTree, seeds: Tensor) -> Tensor:
        return tree.propagate(seeds)


class DL(FSFDPC):
    """Diffusion learning: density peaks with diffusion distance in place of Euclidean distance.

    Parameters
    ----------
    n_clusters : int or "auto"
        ``K``.
    n_neighbors : int
        ``k``, neighbours in the graph.
    n_density_neighbors : int
        Neighbours in the density estimate.
    n_eigenvectors : int or None
        ``M``; by default 10, or ``n_clusters`` if that is more.
    diffusion_time : float
        ``t``.
    bandwidth : float or None
        ``sigma``, after each band is scaled to unit norm; None for the mean distance to the k-th neighbour.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    eigenvalues_ : array
        Those of the Markov matrix, from 1 down. See also ``FSFDPC``.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> DL(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        n_neighbors: int = 100,
        n_density_neighbors: int = 20,
        n_eigenvectors: int | None = None,
        diffusion_time: float = 30,
        bandwidth: float | None = 1.0,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.n_density_neighbors = n_density_neighbors
        self.n_eigenvectors = n_eigenvectors
        self.diffusion_time = diffusion_time
        self.bandwidth = bandwidth
        self.device = device
        self.random_state = random_state

    def _graph_degree(self) -> int:
        return check_integer("n_neighbors", self.n_neighbors)

    def _embed(self, pixels: Pixels, neighbors: Neighbors) -> Tensor:
        if self.n_eigenvectors is not None:
            n_pairs = check_integer("n_eigenvectors", self.n_eigenvectors, 2)
        else:
            n_pairs = 10 if self.n_clusters == "auto" else max(10, int(self.n_clusters))
        nearest = Neighbors(*(part[:, : self.n_neighbors] for part in neighbors))
        values, vectors, _ = markov_eigenpairs(nearest, self.bandwidth, min(n_pairs, len(pixels)))
        if self.n_clusters != "auto":
            warn_of_pieces(count_list_pieces(nearest.indices), int(self.n_clusters))
        self.eigenvalues_ = values.cpu().numpy()
        # Only ratios of distances matter. Without the constant part, none is lost to rounding.
        return (vectors - vectors.mean(0)) * diffusion_weights(values, self.diffusion_time)


class DLSS(DL):
    """Spectral-spatial diffusion learning: ``DL``, but a pixel's neighbours in the image can outvote it.

    Parameters
    ----------
    radius : int
        ``r_s``: the vote is over a square of side ``2 * radius + 1``.
    n_clusters, n_neighbors, n_density_neighbors, n_eigenvectors, diffusion_time, bandwidth
        As for ``DL``.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> DLSS(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    _needs_layout = True

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        radius: int = 3,
        n_neighbors: int = 100,
        n_density_neighbors: int = 20,
        n_eigenvectors: int | None = None,
        diffusion_time: float = 30,
        bandwidth: float | None = 1.0,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        super().__init__(
            n_clusters,
            n_neighbors=n_neighbors,
            n_density_neighbors=n_density_neighbors,
            n_eigenvectors=n_eigenvectors,
            diffusion_time=diffusion_time,
            bandwidth=bandwidth,
            device=device,
            random_state=random_state,
        )
        self.radius = radius

    def _spread(self, pixels: Pixels, tree: DensityTree, seeds: Tensor) -> Tensor:
        """Algorithm 2. It is sequential, so it runs on the CPU whatever the device."""
        from hsigraph.kernels.cpu.consensus import label_with_consensus

        radius = check_integer("radius", self.radius, 0)
        with stage("labelling"):
            image = pixels.to_image(seeds, -1).cpu()
            inputs = (pixels.positions(), tree.order, tree.parent, tree.propagate(seeds))
            label_with_consensus(image.numpy(), *(tensor.cpu().numpy() for tensor in inputs), radius)
        return image.to(seeds.device)[pixels.valid]


def seed_labels(n_pixels: int, modes: Tensor) -> Tensor:
    """Each mode's own label, and -1 for all other pixels."""
    seeds = modes.new_full((n_pixels,), -1)
    seeds[modes] = torch.arange(len(modes), device=modes.device)
    return seeds
