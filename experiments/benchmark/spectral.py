"""The spectral family on Indian Pines."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sklearn.cluster
import torch
from ncut_pytorch import Ncut

from experiments.benchmark.data import weights_of
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_peer
from hsigraph import Scene, load_scene
from hsigraph.features.pixels import as_pixels
from hsigraph.features.scaling import dim_brightness
from hsigraph.graphs import Anchors
from hsigraph.methods import PowerRcut, SpectralClustering
from hsigraph.metrics import score


def by_ncut(spectra: np.ndarray) -> np.ndarray:
    torch.manual_seed(0)
    vectors = Ncut(n_eig=16, device="cpu").fit_transform(torch.tensor(spectra))
    directions = torch.nn.functional.normalize(vectors).numpy()
    return sklearn.cluster.KMeans(16, random_state=0).fit_predict(directions)


def by_scikit_learn(spectra: np.ndarray) -> np.ndarray:
    peer = sklearn.cluster.SpectralClustering(16, affinity="nearest_neighbors", n_jobs=-1, random_state=0)
    return peer.fit_predict(spectra)


def anchors(bench: Bench, scene: Scene) -> Iterator[Row]:
    # The peers get what our anchors get: scaled spectra, blended with their surroundings.
    raw = torch.tensor(scene.cube).flatten(0, 1)
    scaled = dim_brightness(raw / raw.std(0), SpectralClustering().brightness).view(scene.shape)
    spectra = Anchors().blended(as_pixels(scaled, "cpu")).numpy()

    ours = bench.time(partial(SpectralClustering(16, device=bench.device, random_state=0).fit_predict, scene))
    our_accuracy = score(ours.result, scene.truth).oa
    peers = {"scikit-learn's kNN `SpectralClustering`": by_scikit_learn, "ncut-pytorch and k-means": by_ncut}
    for name, peer in peers.items():
        theirs = bench.time(partial(peer, spectra))
        their_accuracy = score(theirs.result, scene.truth.ravel()).oa
        yield beside_peer("`agc`", ours, name, theirs, f"OA {our_accuracy:.3f} against {their_accuracy:.3f}")


def segments(bench: Bench, scene: Scene) -> Row:
    method = PowerRcut(device=bench.device, random_state=0)
    ours = bench.time(partial(method.fit_predict, scene))
    weights = weights_of(method.similarities(as_pixels(scene, "cpu")))
    peer = partial(sklearn.cluster.spectral_clustering, n_clusters=method.n_clusters_, random_state=0)
    theirs = bench.time(partial(peer, weights))
    our_score = score(ours.result, scene.truth).ami
    their_score = score(theirs.result, scene.truth.ravel()).ami
    note = f"AMI {our_score:.3f} against {their_score:.3f}"
    return beside_peer(
        "`power_rcut`", ours, "scikit-learn's spectral clustering of the same graph", theirs, note
    )


def run(bench: Bench) -> Iterator[Row]:
    scene = load_scene("indian_pines")
    yield from anchors(bench, scene)
    yield segments(bench, scene)
