"""On tall data the noise's pilots and checks read a part, which must change next to nothing."""

import numpy as np
import polars as pl
import pytest
from noise.drawn import FAMILIES, clustered, said, select

from st2e._engine import Engine
from st2e._noise import subsample


@pytest.fixture
def shrink(monkeypatch):
    """Call it to make tables of a thousand rows count as tall."""

    def to_few_rows():
        monkeypatch.setattr(subsample, "ROWS", 240)
        monkeypatch.setattr(subsample, "_FEWEST_CLUSTERS", 24)

    return to_few_rows


DESIGNS = [(family, "cluster") for family in FAMILIES]
DESIGNS += [(family, kind) for family in ("gaussian", "cox") for kind in ("survey", "units")]
DESIGNS += [("gaussian", "robust"), ("gaussian", "large clusters")]


@pytest.mark.parametrize(("family", "kind"), DESIGNS)
def test_a_part_gives_the_noise_of_the_whole_and_resumes(family, kind, shrink, tmp_path):
    count, size = (20, 60) if kind == "large clusters" else (200, 6)
    table = clustered(family, count=count, size=size, idle=2)
    table = table.sample(fraction=1, shuffle=True, seed=1)
    weights = np.random.default_rng(1).lognormal(0, 0.5, table.height)
    given = {"exclude": "id"} if kind in ("survey", "robust") else {"cluster": "id"}
    given |= {"sampling_weights": weights} if kind in ("survey", "units") else {}
    given |= {"robust": kind == "robust"}
    whole = select(table, family, **given)
    shrink()
    part = select(table, family, **given, checkpoint=tmp_path / "run.ckpt", n_paths=2)
    assert part.noise == pytest.approx(whole.noise, rel=0.05)
    assert {"a", "b"} <= set(part.selected)
    assert bool(said(part, "not independent")) == ("exclude" in given)
    resumed = select(table, family, **given, checkpoint=tmp_path / "run.ckpt")
    assert resumed.table.equals(select(table, family, **given).table)
    np.testing.assert_allclose(resumed.importance, whole.importance, atol=0.1)


@pytest.mark.parametrize(("effect", "reloads"), [(0.0, False), (0.35, True)])
def test_the_whole_is_loaded_again_only_if_the_part_missed_much(
    effect, reloads, shrink, monkeypatch
):
    rng, id = np.random.default_rng(2), np.arange(1600) // 4
    traits = rng.normal(size=(400, 12))
    y = (effect * traits.sum(axis=1) + rng.normal(size=400))[id] + rng.normal(size=1600)
    table = pl.DataFrame(traits[id]).with_columns(y=y, id=id)
    shrink()
    heights, load = [], Engine.__init__

    def counted(self, design, *args, **keywords):
        heights.append(len(design.response.y))
        load(self, design, *args, **keywords)

    monkeypatch.setattr(Engine, "__init__", counted)
    result = select(table, cluster="id", robust=False)
    assert (heights.count(1600) > 1) == reloads
    assert result.noise["cluster_variance"] == pytest.approx(1, abs=0.2)


def test_a_part_without_a_rare_class_is_not_used(shrink):
    table = clustered("multinomial", count=200, size=6, idle=1)
    table = table.with_columns(y=pl.when(pl.col("id").is_in([8, 9])).then(7).otherwise("y"))
    whole = select(table, "multinomial", cluster="id")
    shrink()
    assert select(table, "multinomial", cluster="id").table.equals(whole.table)


@pytest.mark.parametrize("keyword", ["robust", "cluster"])
def test_a_rare_strong_signal_that_the_part_lacks_is_found_whole(keyword, shrink, tmp_path):
    rng, id = np.random.default_rng(3), np.arange(1600) // 4
    table = pl.DataFrame(rng.normal(size=(1600, 3)), ["a", "b", "c"]).with_columns(id=id)
    given = {"cluster": "id", "robust": False}
    given = given if keyword == "cluster" else {"exclude": "id", "robust": True}
    # These are in neither part.
    spare = np.flatnonzero((np.arange(1600) * 0.6180339887498949 % 1 > 0.2) & (id % 36 == 15))
    rare = 1.0 * np.isin(np.arange(1600), spare[:30])
    table = table.with_columns(rare=rare, y=pl.col("a") + 12 * rare + rng.normal(size=1600))
    whole = select(table, **given)
    shrink()
    part = select(table, **given, checkpoint=tmp_path / "run.ckpt", n_paths=2)
    assert sorted(part.selected) == ["a", "rare"] and not said(part, "carry the evidence")
    assert "prior odds" not in part.record.shown
    np.testing.assert_allclose(part.effects["estimate"], whole.effects["estimate"], rtol=0.02)
    resumed = select(table, **given, checkpoint=tmp_path / "run.ckpt")
    assert resumed.table.equals(select(table, **given).table)
