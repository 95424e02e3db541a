"""What `select` stored in each format still opens whole."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import st2e
from st2e._methods.calibrated import method
from st2e._methods.calibrated.plan import ChainPlan

FORMATS = Path(__file__).parents[1] / "data" / "formats"
DIABETES = st2e.datasets.diabetes_path()
pytestmark = pytest.mark.filterwarnings("ignore::st2e._errors.St2eWarning")


def test_a_stored_result_keeps_its_sets_effects_and_predictions():
    result = st2e.load(FORMATS / "result-2-select.arrow")
    assert result.credible_sets == [["bmi"], ["ltg"], ["map"], ["sex"]]
    assert result.effects.row(0)[2:] == pytest.approx((5.617316, 4.047543, 7.258593))
    assert result.predict(DIABETES)[:2] == pytest.approx([203.868949, 72.999653])
    assert result.select(fdr=0.01).selected == ["bmi", "ltg", "map", "sex"]


def test_a_stored_checkpoint_resumes_with_its_chains(tmp_path, monkeypatch):
    path = shutil.copy(FORMATS / "checkpoint-2-select.ckpt", tmp_path)
    result = st2e.select(DIABETES, "y", n_paths=4, chain_length=32, checkpoint=path)
    assert (result.n_paths, result.seed) == (4, 7)
    assert not result.record.plan.get("informed")
    # It goes on under the prior and the moves that it began with.
    plan = ChainPlan.decode(result.record.plan)
    monkeypatch.setattr(method, "chain_plan", lambda *_: plan)
    unbroken = st2e.select(DIABETES, "y", n_paths=4, chain_length=32, seed=7)
    np.testing.assert_allclose(result.paths[2:], unbroken.paths[2:], atol=1e-5)


def test_format_3_keeps_the_model_of_the_noise_and_the_curves(tmp_path):
    loaded = st2e.load(FORMATS / "result-3-select.arrow")
    for result in (loaded, pickle.loads((FORMATS / "result-3-select.pickle").read_bytes())):
        assert result.noise["residual_variance"] == pytest.approx(3125.889929)
        assert result.effects.row(0)[2:] == pytest.approx((5.795232, 4.318163, 7.160734))
        assert result.predict(DIABETES)[:2] == pytest.approx([206.157047, 73.417061])
    refit = pickle.loads((FORMATS / "refit-3.pickle").read_bytes())
    assert refit.predict(DIABETES)[:2] == pytest.approx([209.562218, 71.484011])

    path = shutil.copy(FORMATS / "checkpoint-3-select.ckpt", tmp_path)
    design = {"cluster": np.arange(442) // 13, "robust": True, "curves": ["bmi"]}
    resumed = st2e.select(DIABETES, "y", n_paths=4, chain_length=32, checkpoint=path, **design)
    np.testing.assert_array_equal(resumed.paths[:2], loaded.paths)
    assert resumed.noise == pytest.approx(loaded.noise)
