from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from hsigraph.cache import cached, caching
from hsigraph.methods import DLSS, NLTVLinear, SpectralClustering


@pytest.mark.parametrize(
    ("method", "downstream", "upstream", "reused"),
    [
        (DLSS(5), {"diffusion_time": 5}, {"n_neighbors": 50}, ["neighbours", "eigenvectors"]),
        (NLTVLinear(5), {"fidelity_ratio": 50}, {"patch_size": 1}, ["patches"]),
        (
            SpectralClustering(3, affinity="exact"),
            {"solver": "multiplicative"},
            {"brightness": 1},
            ["eigenvectors"],
        ),
    ],
)
def test_only_changes_downstream_reuse_and_results_are_the_same(
    method, downstream, upstream, reused, stripes, tmp_path
):
    with caching(tmp_path) as cache:
        method.set_params(random_state=0).fit(stripes)
        assert not cache.hits
        warm = method.set_params(**downstream).fit_predict(stripes)
        assert cache.hits == reused
    np.testing.assert_array_equal(warm, method.fit_predict(stripes))
    with caching(tmp_path) as cache:
        method.fit(stripes.cube[::-1])
        method.set_params(**upstream).fit(stripes)
        assert not cache.hits


def double(values):
    return cached("test", lambda: [2 * values], [values])[0]


@pytest.mark.parametrize("damage", [lambda raw: raw[:500], lambda raw: raw[:900] + b"!" + raw[901:]])
def test_a_damaged_entry_is_rebuilt(tmp_path, damage):
    with caching(tmp_path) as cache:
        double(torch.ones(1000))
        (entry,) = tmp_path.iterdir()
        entry.write_bytes(damage(entry.read_bytes()))
        assert double(torch.ones(1000)).eq(2).all()
        assert not cache.hits
        double(torch.ones(1000))
        assert cache.hits


def test_parallel_jobs_keep_to_the_limit_and_get_right_answers(tmp_path):
    def work(number):
        with caching(tmp_path, max_gb=15e-6):
            return double(torch.full((1000,), number % 7)).eq(2 * (number % 7)).all()

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(80)))
    assert 0 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 15_000
