"""A column that is used as labels keeps its text, though it looks like numbers."""

import io
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from files.reading import written

import st2e
from st2e._errors import InputError, St2eWarning

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")

ROWS = 90
RNG = np.random.default_rng(3)
GROUP, Z = np.arange(ROWS) % 3, RNG.normal(size=ROWS).round(3)
Y = (np.array([4, -4, 0])[GROUP] + Z + RNG.normal(size=ROWS)).round(3)
ZEROS, DECIMALS = ["0071", "071", "905"], ["2.3", "2.30", "4.1"]
LONG = [str(2**60 + k) for k in (1, 2, 3)]


def table(codes):
    return pl.DataFrame({"code": np.array(codes)[GROUP], "z": Z, "y": Y})


def text(frame, **options):
    return io.StringIO(frame.write_csv(**options))


def integers(frame):
    return frame.cast({"code": pl.Int64})


def turned(frame):
    rows = (",".join([column.name, *column.cast(pl.String)]) for column in frame)
    return io.StringIO("\n".join([",".join(["id", *(f"s{i}" for i in range(ROWS))]), *rows]))


SOURCES = {
    "zeros": (ZEROS, text),
    "decimals": (DECIMALS, lambda frame: text(frame, separator="\t", quote_style="always")),
    "long": (LONG, text),
    "text in memory": (ZEROS, lambda frame: frame),
    "a sheet": (ZEROS, lambda frame: io.BytesIO(written(frame.write_excel))),
    "polars": (LONG, integers),
    "pandas": (LONG, lambda frame: integers(frame).to_pandas()),
    "arrow": (LONG, lambda frame: integers(frame).to_arrow()),
    "lists": (LONG, lambda frame: integers(frame).to_dict(as_series=False)),
    "parquet": (LONG, lambda frame: io.BytesIO(written(integers(frame).write_parquet))),
}


def ranked(data, *target, **keywords):
    return st2e.rank(data, *target, n_paths=4, kappa=2, seed=1, **keywords)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    "keywords", [{"target": "y", "factors": ["code"]}, {"formula": "y ~ C(code) + z"}]
)
def test_factors_keep_their_codes_in_new_rows_too(source, keywords):
    codes, make = SOURCES[source]
    fit = ranked(make(table(codes)), **keywords).select(top=2).refit()
    expected = ranked(table(["a", "b", "c"]), "y").select(top=2).refit()
    assert [term.removeprefix("C(code)").removeprefix("code") for term in fit.coefficients["term"]][
        1:3
    ] == codes[1:]
    for rows in (slice(None), slice(1, None, 3)):
        found = fit.predict(make(table(codes)[rows]))
        np.testing.assert_allclose(found, expected.predict(table(["a", "b", "c"])[rows]))


@pytest.mark.parametrize("source", SOURCES)
def test_classes_and_strata_keep_their_codes(source):
    codes, make = SOURCES[source]
    assert ranked(make(table(codes)), "code", family="multinomial").record.classes == codes
    times = (np.exp(Y), np.ones(ROWS))
    found = ranked(make(table(codes).drop("y")), times, strata="code")
    assert found.fingerprint == ranked({"z": Z}, times, strata=GROUP).fingerprint


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pl.Series, pa.array])
def test_so_do_vectors(kind):
    vector = kind([int(LONG[group]) for group in GROUP])
    assert ranked({"z": Z}, vector, family="multinomial").record.classes == LONG
    times = (np.exp(Y), np.ones(ROWS))
    found = ranked({"z": Z}, times, strata=vector)
    assert found.fingerprint == ranked({"z": Z}, times, strata=GROUP).fingerprint


def test_other_ways_to_use_a_code():
    expected = ranked(table(["a", "b", "c"]), "y").fingerprint
    assert ranked(turned(table(ZEROS)), "y", factors="CODE", transpose=True).fingerprint == expected
    commas = io.StringIO(table(["2.3", "2.30", "4.1"]).write_csv(separator=";").replace(".", ","))
    assert ranked(commas, "y", factors="code").fingerprint == expected
    assert ranked(text(table(ZEROS)), "code").record.classes == ZEROS
    assert ranked(text(table(ZEROS)), "code", event_value="071").record.events.count == ROWS // 3
    tested = ranked(text(table(DECIMALS)), formula="y ~ I(code == '2.30')")
    assert tested.fingerprint == ranked({"x": GROUP == 1, "y": Y}, "y").fingerprint


def test_a_new_code_is_not_taken_for_its_twin():
    for fitted, new in ((["071", "1", "2"], "0071"), (LONG, str(2**60 + 4))):
        fit = ranked(text(table(fitted)), "y", factors="code").select(top=2).refit()
        with pytest.raises(InputError, match=f"not fitted on: '{new}'"):
            fit.predict(text(table([new] * 3)))


def test_only_codes_that_are_equal_as_numbers_get_a_caution():
    with pytest.warns(St2eWarning, match="separate levels: '2.3', '2.30'"):
        ranked(text(table(DECIMALS)), "y", factors="code")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = ranked(text(table(["1.0", "2.50", "3.0"])), "y", factors="code").refit()
    assert fit.coefficients["term"].to_list()[1:3] == ["code2.5", "code3"]


def test_a_flag_is_a_number_however_it_is_spelled():
    assert ranked(text(table(["0", "1", "1.0"])), "code").record.events.count == 2 * ROWS // 3


def test_a_column_that_is_left_out_is_not_called_a_factor():
    models = [f"{100 + row}" if row % 9 == 0 else f"Model {row}" for row in range(ROWS)]
    (said,) = ranked(table(["a", "b", "c"]).with_columns(model=pl.Series(models)), "y").cautions
    assert said.startswith("Left out")


@pytest.mark.parametrize(("arms", "named"), [(6, "."), (30, "arm + z")])
def test_arms_with_a_row_of_counts_each_are_no_identifier(arms, named):
    yes = 60 + 200 * (np.arange(arms) % 2)
    counts = {"arm": [f"arm {k}" for k in range(arms)], "yes": yes, "no": 400 - yes, "z": Z[:arms]}
    result = st2e.select(counts, formula=f"cbind(yes, no) ~ {named}", seed=1)
    assert result.selected == ["arm"] and "its own level of 'arm'" in result.cautions[0]
    assert "arm" not in ranked(counts, "yes").variables


@pytest.mark.parametrize("source", SOURCES)
def test_the_event_is_one_code_and_not_its_twin(source):
    codes, make = SOURCES[source]
    data = make(table(codes).with_columns(y=np.exp(Y)))
    events = ranked(data, ("y", "code"), event_value=codes[1]).record.events
    assert (events.count, events.marked_by) == (ROWS // 3, f"code = {codes[1]}")


@pytest.mark.parametrize("codes", [ZEROS, LONG])
def test_clusters_keep_their_codes(codes):
    found = ranked(text(table(codes)), formula="y ~ z + cluster(code)")
    assert found.fingerprint == ranked(table(["a", "b", "c"]), "y", cluster="code").fingerprint


@pytest.mark.parametrize("factors", [None, "code"])
@pytest.mark.parametrize(
    "term",
    [
        "I(code == '2')",
        "I(code %in% c('2', '10'))",
        "relevel(factor(code), '2')",
        "factor(code, levels=c('10', '2', '1'))",
    ],
)
def test_a_formula_may_name_a_padded_code_by_its_number(term, factors):
    found, expected = (
        ranked(text(table(codes)), formula=f"y ~ {term}", factors=factors)
        .select(top=1)
        .refit()
        .predict(text(table(codes)[1:3]))
        for codes in (["01", "02", "10"], ["1", "2", "10"])
    )
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("codes", [ZEROS, ["0071", "071", "V45"]])
def test_a_test_of_a_factors_code_tells_twins_apart_in_new_rows(codes):
    result = ranked(text(table(codes)), formula="y ~ I(code == '071')", factors="code")
    found = result.select(top=1).refit().predict(text(table(codes)[:2]))
    np.testing.assert_allclose(found, [Y[GROUP != 1].mean(), Y[GROUP == 1].mean()])


@pytest.mark.parametrize(
    "keywords",
    [
        {"target": "y", "factors": "code"},
        {"formula": "y ~ relevel(factor(code), '905') + z"},
        {"target": "code", "family": "multinomial"},
        {"formula": "Surv(exp(y), z > -1) ~ z + strata(code)"},
    ],
)
def test_a_result_from_before_codes_kept_their_text(keywords):
    def saved(codes):
        """read_table gives the numbers that 0.2.0 used."""
        result = ranked(st2e.read_table(text(table(codes))), **keywords)
        return st2e.Ranking(replace(result.record, version="0.2.0"), result.tally, result.rule)

    padded = ["071", "8", "905"]
    assert saved(padded).refit(text(table(padded))).n_rows == ROWS
    with pytest.raises(InputError, match=r"st2e 0\.2\.0 merged codes .* '0071', '071'"):
        saved(ZEROS).refit(text(table(ZEROS)))
    with pytest.raises(InputError, match="The changelog lists"):
        saved(padded).refit(text(table(padded).reverse()))
