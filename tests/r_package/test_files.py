"""Saved fits and results in R."""

import html
import json
import re
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from extension import toy
from files import test_plink

import st2e
from st2e._methods import registry

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"


def test_a_fit_saved_by_the_first_release_prints_plots_and_is_cut_again(r):
    printed = r(f"""
        fit <- readRDS({json.dumps(str(ROOT / "tests" / "data" / "released" / "fit.rds"))})
        pdf(NULL)
        plot(fit)
        invisible(capture.output(print(fit), summary(fit)))
        again <- select_st2e(fit, top = 2)
        stopifnot(identical(again$importance, fit$importance), identical(again$paths, fit$paths))
        cat(identical(again$selected, fit$table$variable[1:2]))""")
    assert printed == "TRUE"


@pytest.mark.parametrize("version", [2, 3])
def test_a_saved_fit_is_still_a_model(r, version):
    printed = r(f"""
        fit <- readRDS({json.dumps(str(DATA / "formats" / f"fit-{version}.rds"))})
        again <- select_st2e(fit, top = 3)
        agrees <- function(one) {{
          model <- glm(formula(one), poisson, warpbreaks)
          isTRUE(all.equal(c(coef(one), predict(one, warpbreaks)), c(coef(model), predict(model))))
        }}
        fit$format <- 9L
        cat(length(coef(again)), agrees(again), agrees(select_st2e(again, top = 1)), "")
        cat(tryCatch(coef(fit), st2e_error = function(condition) "refused"))""")
    assert printed == "6 TRUE TRUE refused"


def test_r_takes_any_columns_and_tables_from_the_summary(r, monkeypatch):
    monkeypatch.setitem(registry.ENTRIES, toy.ENTRY.name, toy.ENTRY)
    result = toy.toy(st2e.datasets.load_diabetes()[:60], "bmi", exclude=["y"], seed=1)
    result.save("result.arrow")
    printed = r("""
        options(st2e.command = "absent")
        fit <- read_st2e("result.arrow")
        pdf(NULL)
        plot(fit)
        cat(class(fit$table$sign), sum(is.na(fit$table$sign)), fit$tables$draws$name)""")
    assert printed == f"integer {9 - len(result.selected)} <first> NA last"


def test_every_saved_result_is_read_without_python(r, diabetes):
    files = [*(DATA / "released").glob("*.arrow"), *(DATA / "formats").glob("result-*.[af]*")]
    files.append(DATA / "formats" / "result-1.parquet")
    odd = diabetes.rename({"age": '{"format": 9}\n', "sex": '{"record": é'})
    odd = odd.with_columns(pl.col("bmi").rank().floordiv(150).cast(pl.String) + " third")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", st2e.St2eWarning)
        results = [run(odd, "y", n_paths=3, seed=1) for run in (st2e.select, st2e.random_lasso)]
    for number, result in enumerate(results):
        for extension in ("arrow", "arrows", "parquet"):
            result.save(file := Path(f"{number}.{extension}"))
            files.append(file)
    Path("files.json").write_text(json.dumps(list(map(str, files))))
    r("""
        options(st2e.command = "absent")
        seen <- lapply(jsonlite::read_json("files.json"), function(file) {
          fit <- read_st2e(file)
          invisible(capture.output(print(fit), summary(fit)))
          list(table = fit$table[1:5], paths = fit$paths, objective = fit$objective)
        })
        jsonlite::write_json(seen, "seen.json", digits = NA,
                             null = "null", dataframe = "columns")""")
    for file, seen in zip(files, json.loads(Path("seen.json").read_bytes()), strict=True):
        expected = st2e.load(file)
        for name, values in seen["table"].items():
            assert values == pytest.approx(expected.table[name].to_list())
        for name in ("paths", "objective"):
            stored = getattr(expected, name)
            assert seen[name] is None if stored is None else np.allclose(seen[name], stored, 1e-12)


def test_without_python_what_is_no_whole_result_is_refused(r):
    saved = (DATA / "formats" / "result-2.arrow").read_bytes()
    Path("cut").write_bytes(saved[:-100])
    Path("newer").write_bytes(saved.replace(b'{"format": 2', b'{"format": 9'))
    Path("text").write_text("a,b")
    pl.DataFrame({"a": [1]}).write_ipc("table")
    said = r("""
        options(st2e.command = "absent")
        for (file in list("cut", "newer", "text", "table", "none", c("cut", "cut"))) {
          cat(tryCatch(read_st2e(file), st2e_error = conditionMessage), "\\n")
        }""").splitlines()
    causes = "damaged", "newer st2e", "not a saved", "not a result", "Cannot read", "install_st2e"
    assert [cause for cause, line in zip(causes, said, strict=True) if cause not in line] == []


def test_names_in_a_file_are_never_run(r, diabetes):
    code = "file.create('ran')"
    data = diabetes.rename({"bmi": code})
    data.write_csv("data.csv")
    st2e.select(data, "y", n_paths=2, seed=1).save("result.arrow")
    printed = r("""
        fit <- read_st2e("result.arrow")
        d <- read.csv("data.csv", check.names = FALSE)
        for (use in list(formula, update, fitted, summary, confint)) try(use(fit), TRUE)
        try(predict(fit, d[-3]), TRUE)
        cat(names(coef(fit))[[4L]], length(predict(fit, d)))""")
    assert printed == f"{code} 442"
    assert not Path("ran").exists()


def test_rs_arrow_reads_what_is_saved(r, diabetes):
    result = st2e.select(diabetes, "y", n_paths=2, seed=1)
    for extension in ("arrow", "arrows", "parquet"):
        result.save(f"result.{extension}")
    printed = r(
        """
        expected <- read_st2e("result.arrow")$table
        tables <- list(arrow::read_feather("result.arrow"), arrow::read_parquet("result.parquet"),
                       arrow::read_ipc_stream("result.arrows"))
        cat(vapply(tables, function(one) identical(as.data.frame(one), expected), NA))""",
        arrow=True,
    )
    assert printed == "TRUE TRUE TRUE"


def test_the_report_shows_the_r_call_that_repeats_the_run(r):
    r("""
        d <- setNames(swiss, c("y", "<b>", names(swiss)[-(1:2)]))
        fit <- select_st2e(do.call(st2e, list(y ~ `<b>` + Education, d, n_paths = 30)), top = 2)
        write_st2e(fit, "report.html")
        saveRDS(list(data = d, expected = fit$table), "kept.rds")""")
    (code,) = re.findall("<pre><code>(.*?)</code>", Path("report.html").read_text(), re.S)
    assert "<b>" not in code
    assert "Courtelary" not in code
    again = f"{{{html.unescape(code)}; cat(identical(fit$table, expected))}}"
    assert r(f'with(readRDS("kept.rds"), {again})') == "TRUE"


def test_r_has_a_plink_file_ranked_without_loading_it(r, tmp_path):
    path = test_plink.write(tmp_path)
    pl.DataFrame({"IID": range(test_plink.ROWS), "age": test_plink.AGE}).write_csv("ages.csv")
    printed = r("""
        fit <- suppressWarnings(select_st2e(
          "s.bed", "phenotype", samples = "ages.csv", include = "age", missing = "impute", seed = 1
        ))
        invisible(capture.output(print(fit), summary(fit), coef(fit)))
        cat(format(fit$importance, digits = 15))""")
    keywords = {"samples": "ages.csv", "include": "age", "missing": "impute", "seed": 1}
    with pytest.warns(st2e.St2eWarning, match="replaced by the column's mean"):
        expected = st2e.select(path, "phenotype", **keywords)
    np.testing.assert_allclose(np.array(printed.split(), float), expected.importance)
