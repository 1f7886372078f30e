"""A whole fit of DLSS on Indian Pines, with 100 neighbours and 16 clusters."""

from collections.abc import Iterator
from functools import partial

import torch
from sklearn.cluster import SpectralClustering

from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_peer
from hsigraph import load_scene
from hsigraph.features.scaling import unit_norm
from hsigraph.methods import DLSS
from hsigraph.metrics import score


def run(bench: Bench) -> Iterator[Row]:
    scene = load_scene("indian_pines")
    ours = bench.time(partial(DLSS(16, device=bench.device, random_state=0).fit_predict, scene))

    # The peer gets the spectra as DLSS scales them, and LOBPCG, which is far faster here than its default.
    spectra = unit_norm(torch.tensor(scene.cube).flatten(0, 1), 0).numpy()
    peer = SpectralClustering(
        16, affinity="nearest_neighbors", n_neighbors=100, eigen_solver="lobpcg", n_jobs=-1, random_state=0
    )
    theirs = bench.time(partial(peer.fit_predict, spectra))
    our_accuracy = score(ours.result, scene.truth).oa
    their_accuracy = score(theirs.result, scene.truth.ravel()).oa
    note = f"OA {our_accuracy:.3f} against {their_accuracy:.3f}"
    yield beside_peer("`dlss`", ours, "scikit-learn's `SpectralClustering` with LOBPCG", theirs, note)
