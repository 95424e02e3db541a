"""Results, pickles and R fits of each release open whole."""

import json
import pickle

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from compatibility.released import FIRST, SECOND, label, listed, read, unpickled

import st2e

pytestmark = pytest.mark.filterwarnings(
    "ignore:Predictions are NaN", "ignore:Trying to unpickle estimator"
)


def assert_holds(now, then):
    """A later version may add fields, and must keep the others."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    else:
        assert now == then


@pytest.mark.parametrize(("folder", "name"), listed("runs"), ids=label)
def test_a_result_says_what_it_said_and_can_be_saved_again(folder, name, tmp_path):
    table = pa.ipc.open_file((folder / f"{name}.arrow").read_bytes()).read_all()
    then = json.loads(table.schema.metadata[b"st2e"])
    st2e.load(folder / f"{name}.arrow").save(tmp_path / "again.arrow")
    for result in map(st2e.load, [folder / f"{name}.arrow", tmp_path / "again.arrow"]):
        now = json.loads(result.to_json())
        kept = then.keys() - {"format", "saved_by", "state_sha256"}
        assert_holds(now, {key: then[key] for key in kept})
        assert result.table.to_dicts() == table.to_pylist()
        assert (result.paths is None) == (name == "unkept")


@pytest.mark.filterwarnings("ignore:top=4 cuts through a tie")
def test_a_result_is_cut_again_and_refitted():
    result = st2e.load(FIRST / "cox.arrow").select(top=4)
    refit = result.refit(FIRST / "trial.csv")
    assert repr(refit) == read(FIRST, "pickles")["refit-cox"]["printout"]


def test_shards_merge():
    merged = st2e.merge([FIRST / "shard.arrow", FIRST / "shard-first.arrow"])
    assert merged.table.equals(st2e.load(FIRST / "unkept.arrow").table)


@pytest.mark.parametrize(("folder", "name"), listed("pickles"), ids=label)
def test_a_pickle_loads_and_can_be_pickled_again(folder, name):
    then, loaded = read(folder, "pickles")[name], unpickled(folder, name)
    for value in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert repr(value) == then["printout"]
        if "predictions" in then:
            expected = np.array(then["predictions"], dtype=float)
            np.testing.assert_allclose(value.predict(folder / "new.csv"), expected, rtol=1e-12)


@pytest.mark.parametrize("name", read(SECOND, "predictions"))
def test_stored_chains_predict_what_they_did(name):
    found = st2e.load(SECOND / f"{name}.arrow").predict(SECOND / "new.csv")
    np.testing.assert_allclose(found, read(SECOND, "predictions")[name], rtol=1e-10)


def test_shards_of_chains_merge():
    shards = [st2e.load(SECOND / f"{name}.arrow") for name in ("shard-first", "shard")]
    merged = st2e.merge(shards)
    np.testing.assert_array_equal(merged.paths, np.vstack([shard.paths for shard in shards]))


@pytest.mark.parametrize(("folder", "members"), [(FIRST, 40), (SECOND, 2)], ids=label)
def test_a_pickled_selector_transforms(folder, members):
    selector, expected = unpickled(folder, "selector"), read(folder, "pickles")["selector"]
    predictors = pl.read_csv(folder / "trial.csv").select(selector.feature_names_in_.tolist())
    assert selector.transform(predictors).shape == (predictors.height, sum(expected["support"]))
    assert selector.feature_importances_.tolist() == expected["importances"]
    assert selector.ranking_.n_paths == selector.get_params()["n_paths"] == members
