import numpy as np
import pytest

from hsigraph.methods import NFINDR, VCA, Unmixer


@pytest.mark.parametrize("kind", [Unmixer, NFINDR, VCA])
def test_a_saved_model_unmixes_a_window(kind, stripes, device, tmp_path):
    method = kind(3, device=device, random_state=0).fit(stripes)
    method.save(tmp_path / "model.npz")
    loaded = Unmixer.load(tmp_path, device=device)
    window = loaded.predict_maps(stripes, rows=slice(2, 9))
    np.testing.assert_allclose(window.abundances, method.abundances_[2:9], atol=1e-3)
    np.testing.assert_allclose(loaded.explain(stripes, 3, 4).abundances, method.abundances_[3, 4], atol=1e-3)
