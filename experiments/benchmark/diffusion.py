"""A whole fit on Indian Pines, 100 neighbours, K=16"""

import torch
from sklearn.cluster import SpectralClustering

from experiments.benchmark.measure import Bench, show
from hsigraph import load_scene
from hsigraph.features.scaling import unit_norm
from hsigraph.methods import DLSS
from hsigraph.metrics import score


def run(bench: Bench) -> None:
    scene = load_scene("indian_pines")
    ours = bench.time(lambda: DLSS(16, device=bench.device, random_state=0).fit_predict(scene))
    show("DLSS", ours, note=f"OA {score(ours.result, scene.truth).oa:.3f}")
    spectra = unit_norm(torch.tensor(scene.cube).flatten(0, 1), 0).numpy()  # as DLSS scales them
    for solver in ("arpack", "lobpcg"):
        peer = SpectralClustering(
            16, affinity="nearest_neighbors", n_neighbors=100, eigen_solver=solver, n_jobs=-1, random_state=0
        )
        theirs = bench.time(lambda peer=peer: peer.fit_predict(spectra).reshape(145, 145))
        show(f"SpectralClustering, {solver}", theirs, ours, f"OA {score(theirs.result, scene.truth).oa:.3f}")
