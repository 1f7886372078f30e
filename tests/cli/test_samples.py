"""A run on a table lists its samples."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support.tables import save

from hsigraph.runs import inputs

IDS = ["007", "-3", "=plot, north", *(f"\u00e9t\u00e9 {i}" for i in range(57))]
SPECTRA = np.repeat(np.eye(3, 6), 20, 0) + np.random.default_rng(0).normal(1, 0.02, (60, 6))


def samples():
    with Path("run/samples.csv").open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("method", ["auto", "kmeans"])
def test_each_sample_has_its_own_id_and_its_result(hsigraph, method, monkeypatch):
    monkeypatch.setattr(inputs, "_LARGEST_WHOLE", 0)
    monkeypatch.setattr(inputs, "_PREVIEW_PIXELS", 10)
    rows = [[own_id, *spectrum] for own_id, spectrum in zip(IDS, SPECTRA, strict=True)]
    rows[5][2] = "#DIV/0!"
    save("a.csv", [["sample", *range(400, 1000, 100)], *rows])
    assert hsigraph("a.csv", f"method={method}", "n_clusters=3", "hydra.run.dir=run")[0] == 0

    found = samples()
    assert [row["id"] for row in found] == ["007", "-3", "'=plot, north", *IDS[3:]]
    assert [int(row["label"]) for row in found] == np.load("run/labels.npy").tolist()
    assert list(found.pop(5).values()) == [IDS[5], "-1", "", "", ""]
    assert all(row["name"] == f"cluster {int(row['label']) + 1}" for row in found)
    confidences = [row["confidence"] for row in found]
    if method == "auto":
        np.testing.assert_allclose(
            np.float32(confidences), np.delete(np.load("run/confidence.npy"), 5), atol=1e-4
        )
    else:
        assert not any(confidences)


def test_samples_without_ids_are_numbered_as_in_their_file(hsigraph):
    np.save("a.npy", SPECTRA)
    assert hsigraph("a.npy", "method=kmeans", "n_clusters=3", "crop=[10,50,0,1]", "hydra.run.dir=run")[0] == 0
    assert [int(row["id"]) for row in samples()] == list(range(10, 50))


def test_taught_samples_have_the_person_s_names(hsigraph):
    species = np.repeat(["oak", "ash", "elm"], 20).tolist()
    rows = [[IDS[i], species[i] if i % 4 == 0 else "", *SPECTRA[i]] for i in range(60)]
    save("a.csv", [["id", "species", *range(400, 1000, 100)], *rows])
    assert hsigraph("a.csv", "method.answers=a.csv", "answers_variable=species", "hydra.run.dir=run")[0] == 0
    assert [row["name"] for row in samples()] == species
