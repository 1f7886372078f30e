"""The spectral family on Indian Pines, and at scale"""

from functools import partial

import numpy as np
import sklearn.cluster
import torch
from ncut_pytorch import Ncut

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench, peak_megabytes, show
from hsigraph import load_scene
from hsigraph.datasets import toy_scene
from hsigraph.features.pixels import as_pixels
from hsigraph.features.scaling import dim_brightness
from hsigraph.graphs import Anchors
from hsigraph.methods import PowerRcut, SpectralClustering
from hsigraph.metrics import score


def ncut_and_kmeans(spectra: np.ndarray) -> np.ndarray:
    torch.manual_seed(0)
    vectors = Ncut(n_eig=16, device="cpu").fit_transform(torch.tensor(spectra))
    return sklearn.cluster.KMeans(16, random_state=0).fit_predict(
        torch.nn.functional.normalize(vectors).numpy()
    )


def run(bench: Bench) -> None:
    scene = load_scene("indian_pines")
    raw, truth = torch.tensor(scene.cube).flatten(0, 1), scene.truth.ravel()
    # The peers get what our anchors get: scaled spectra, blended with their surroundings.
    scaled = dim_brightness(raw / raw.std(0), SpectralClustering().brightness).view(scene.shape)
    spectra = Anchors().blended(as_pixels(scaled, "cpu")).numpy()
    ours = partial(SpectralClustering, device=bench.device, random_state=0)
    stock = sklearn.cluster.SpectralClustering(16, affinity="nearest_neighbors", n_jobs=-1, random_state=0)
    contenders = {
        "agc_i": partial(ours(16, solver="multiplicative").fit_predict, scene),
        "agc": partial(ours(16).fit_predict, scene),
        "scikit-learn SpectralClustering": partial(stock.fit_predict, spectra),
        "ncut-pytorch and k-means": partial(ncut_and_kmeans, spectra),
    }
    timings = {name: bench.time(work) for name, work in contenders.items()}
    for name, timing in timings.items():
        show(name, timing, timings["agc"], f"OA {score(timing.result.ravel(), truth).oa:.3f}")

    power = PowerRcut(device=bench.device, random_state=0)
    weights = power.similarities(as_pixels(scene, "cpu")).to_scipy()
    weights.indices, weights.indptr = weights.indices.astype(np.int32), weights.indptr.astype(np.int32)
    fast = bench.time(partial(power.fit_predict, scene))
    ordinary = bench.time(
        partial(sklearn.cluster.spectral_clustering, weights, n_clusters=power.n_clusters_, random_state=0)
    )
    show("power_rcut", fast, note=f"AMI {score(fast.result.ravel(), truth).ami:.3f}")
    show("spectral clustering on its graph", ordinary, fast, f"AMI {score(ordinary.result, truth).ami:.3f}")

    spirals, exact = toy_scene("two_spirals", 100_000), ours(2, affinity="exact")
    memory = peak_megabytes(partial(exact.fit, spirals), bench.device)
    print(f"sc on 100,000 points: {memory:.0f} MB, purity {score(exact.labels_, spirals.truth).purity:.3f}")
    model = ours(16)
    small, large = (
        bench.time(partial(model.fit_predict, enlarged_pines(*size))) for size in ((316, 317), (1000, 1000))
    )
    show("agc, 100,000 x 200", small)
    show("agc, 1,000,000 x 200", large, small)
