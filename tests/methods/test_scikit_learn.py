"""The estimators that take tables, under scikit-learn's own checks and tools."""

import numpy as np
import pytest
import sklearn.cluster
from sklearn.metrics import adjusted_rand_score, pairwise_distances_argmin
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

from hsigraph import InputError, methods
from hsigraph.graphs import Anchors

# check_clustering wants 50 standardised points of three blobs clustered well, and each label used.
EXPECTED_FAILURES = {
    "H2NMF": {"check_clustering": "Its points are centred, and negative values count as zero."},
    "DL": {"check_clustering": "With the paper's 100 neighbours, a graph of 50 points is complete."},
}
ESTIMATORS = [
    *(
        getattr(methods, name)(3)
        for name in ("Auto", "DL", "FSFDPC", "H2NMF", "NMF", "NearestEndmember", "SpectralClustering")
    ),
    methods.KMeans(3, n_init=2),
    methods.SphericalKMeans(3, n_init=2),
    methods.GraphMBO(3, init="kmeans"),
    methods.DiffusionMaps(),
    methods.Unmixer(2),
    methods.External(3, estimator=sklearn.cluster.KMeans(n_init=1)),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda estimator: type(estimator).__name__)
def test_check_estimator(estimator):
    expected = EXPECTED_FAILURES.get(type(estimator).__name__, {})
    results = check_estimator(estimator, expected_failed_checks=expected)
    assert {result["check_name"] for result in results if result["status"] == "xfail"} == set(expected)


def test_kmeans_predicts(stripes, device):
    table = 1e6 + 1e3 * stripes.cube.reshape(-1, 12).astype(float)
    model = methods.KMeans(5, device=device, random_state=0).fit(table[::2])
    np.testing.assert_array_equal(
        model.predict(table), pairwise_distances_argmin(table, model.cluster_centers_)
    )
    spherical = methods.SphericalKMeans(3, device=device, random_state=0).fit(stripes)
    np.testing.assert_array_equal(spherical.predict(7 * stripes.cube), spherical.labels_)


@pytest.mark.parametrize("affinity", ["anchors", Anchors(n_neighbors=3)])
def test_nested_settings_can_be_searched(stripes, affinity, seed):
    model = methods.SpectralClustering(3, affinity=affinity, random_state=seed)
    search = GridSearchCV(
        model,
        {"affinity__n_anchors": [2, 40]},
        scoring=lambda m, x, y: adjusted_rand_score(y, m.predict(x)),
        cv=2,
    )
    with pytest.warns(UserWarning, match="not the 3 asked"):
        search.fit(stripes.cube.reshape(-1, 12), stripes.truth.ravel())
    assert search.best_estimator_.affinity.n_anchors == 40
    with pytest.raises(InputError, match="Anchors has no setting 'width'"):
        model.set_params(affinity__width=1)
