"""A seed gives what it gave in a release, from the start or from an old checkpoint."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from compatibility import released

import st2e
from st2e._methods.calibrated.plan import ChainPlan

pytestmark = pytest.mark.xdist_group("seeded")
# The release itself gives these computed columns another fingerprint with the oldest libraries.
OLD_LIBRARIES = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "2.0.0", reason="computed columns round otherwise"
)
SECOND_RUNS = [
    pytest.param(name, marks=[OLD_LIBRARIES] if name == "formula" else [])
    for name in released.read(released.SECOND, "runs")
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Other vector instructions round differently, and a process chooses its own only once."""
    out = tmp_path_factory.mktemp("seeded")
    environment = os.environ | {"ST2E_SIMD": "scalar"}
    subprocess.run([sys.executable, released.__file__, out], env=environment, check=True)
    return out


@pytest.mark.parametrize("how", ["repeated", "resumed"])
@pytest.mark.parametrize("name", released.read(released.FIRST, "runs"))
def test_the_released_result(folder, name, how):
    now = st2e.load(folder / f"{name}-{how}.arrow")
    then = st2e.load(released.FIRST / f"{name}.arrow")
    if now.method == "random_lasso":
        # The default cut was 1 / n in the target's units, which was a fault.
        now = now.select(threshold=then.threshold)
    assert (now.variables, now.selected, now.kappa) == (then.variables, then.selected, then.kappa)
    np.testing.assert_allclose(now.importance, then.importance, rtol=1e-12)
    # The error of tuning and pilots has since been added to that of the members.
    members_only = st2e.Ranking(replace(now.record, doubt=None), now.tally, now.rule)
    np.testing.assert_allclose(members_only.std_error, then.std_error, rtol=1e-12)
    assert (now.std_error >= members_only.std_error).all()
    repeated = st2e.load(folder / f"{name}-repeated.arrow")
    np.testing.assert_array_equal(now.std_error, repeated.std_error)
    if then.objective is not None:
        np.testing.assert_allclose(now.objective, then.objective, rtol=1e-7)


@pytest.mark.filterwarnings("ignore::st2e.St2eWarning")
@pytest.mark.parametrize("name", SECOND_RUNS)
def test_released_chains_resume_under_their_own_model(name, tmp_path):
    """A sampler may change, so the chains that are still to run agree only within their error."""
    checkpoint = shutil.copy(released.SECOND / f"{name}.ckpt", tmp_path)
    now = released.run(released.SECOND, name, checkpoint=checkpoint)
    then = st2e.load(released.SECOND / f"{name}.arrow")
    assert ChainPlan.decode(now.record.plan) == ChainPlan.decode(then.record.plan)
    assert (now.variables, now.n_paths) == (then.variables, then.n_paths)
    np.testing.assert_array_equal(now.paths[0], then.paths[0])
    errors = np.hypot(now.std_error, then.std_error)
    np.testing.assert_array_less(np.abs(now.importance - then.importance), 3 * errors + 0.005)


@pytest.mark.filterwarnings("ignore::st2e.St2eWarning")
@pytest.mark.parametrize("name", SECOND_RUNS)
def test_new_chains_of_the_plain_model_agree_with_the_released(name):
    now = released.run(released.SECOND, name, robust=False)
    then = st2e.load(released.SECOND / f"{name}.arrow")
    assert (now.fingerprint, now.variables) == (then.fingerprint, then.variables)
    errors = np.hypot(now.std_error, then.std_error)
    np.testing.assert_array_less(np.abs(now.importance - then.importance), 3 * errors + 0.005)
