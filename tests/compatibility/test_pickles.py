"""A new pickle names nothing that could move, and says which format it holds."""

import io
import pickle

import pytest

import st2e


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith(("st2e.", "polars", "msgspec")), (module, name)
        return super().find_class(module, name)


@pytest.fixture(scope="module")
def objects(diabetes):
    ranking = st2e.rank(diabetes, "y", kappa=4, n_paths=40, seed=1)
    selector = st2e.ST2ESelector(40, kappa=4, random_state=1)
    return {
        "ranking": ranking,
        "refit": ranking.refit(),
        "validation": ranking.validate(folds=2, seed=1),
        "selector": selector.fit(diabetes.drop("y"), diabetes["y"]),
        "tuning": st2e.tune(diabetes, "y", kappa=[4], seed=1),
        "stepwise": st2e.stepwise(diabetes, "y"),
    }


@pytest.mark.parametrize(
    "name", ["ranking", "refit", "validation", "selector", "tuning", "stepwise"]
)
def test_a_pickle_names_only_the_package(objects, name):
    again = PublicOnly(io.BytesIO(pickle.dumps(objects[name]))).load()
    assert repr(again) == repr(objects[name])


@pytest.mark.parametrize("name", ["ranking", "refit", "validation"])
def test_a_pickle_in_a_newer_format_is_refused(objects, name):
    kind, state = type(objects[name]), objects[name].__getstate__()
    with pytest.raises(st2e.InputError, match=r"newer st2e.*format 99"):
        kind.__new__(kind).__setstate__(state | {"format": 99})
