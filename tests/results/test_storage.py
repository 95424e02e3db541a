import csv
import errno
import io
import json
import os
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from compatibility import released
from results.made import ODD_NAMES, assert_same, made, odd, record_of, tally_of

from st2e import load
from st2e._api.ranking import Ranking
from st2e._atomic import write_atomically
from st2e._codec import encode
from st2e._errors import InputError, InputTypeError
from st2e._methods.paths.method import Paths
from st2e._methods.votes.tally import Tally
from st2e._result.rule import make_rule
from st2e._storage import files, state
from st2e._storage.files import LOADABLE, check_writable


def read(path):
    if path.suffix == ".parquet":
        return pq.read_table(path)
    opener = pa.ipc.open_stream if path.suffix == ".arrows" else pa.ipc.open_file
    return opener(path.read_bytes()).read_all()


def rewritten(tmp_path, change):
    odd().save(tmp_path / "r.arrow")
    pq.write_table(change(read(tmp_path / "r.arrow")), tmp_path / "r.parquet")
    return tmp_path / "r.parquet"


@pytest.mark.parametrize("extension", LOADABLE)
def test_a_saved_result_comes_back_whole_and_in_types_that_r_reads(tmp_path, extension):
    path, ranking = tmp_path / f"r{extension}", odd().select(top=3)
    ranking.save(path)
    assert_same(load(path), ranking)
    schema = read(path).schema
    assert list(map(str, schema.types)) == ["string", "double", "double", "int32", "bool"]
    assert not any(key.startswith(b"r") for key in schema.metadata)
    summary = json.loads(schema.metadata[b"st2e"])
    assert (summary["format"], summary["seed"]) == (3, str(2**64 - 1))
    assert json.loads(ranking.to_json()).items() <= summary.items()


@pytest.mark.parametrize(("dtype", "low", "high"), [(np.uint8, 0, 200), (np.int32, -9999, 9999)])
@pytest.mark.parametrize("keep", [True, False])
def test_the_votes_of_other_ensembles_survive(tmp_path, dtype, low, high, keep):
    votes = np.random.default_rng(0).integers(low, high, (7, 3), dtype=dtype)
    record = record_of("abc", method="random_lasso", unit=0.5, null_objective=None)
    ranking = Ranking(record, tally_of(votes, 5, keep=keep), make_rule(20, highest=np.inf))
    ranking.save(tmp_path / "r.arrow")
    assert_same(load(tmp_path / "r.arrow"), ranking)


def test_a_newer_format_is_refused_by_name(tmp_path):
    newer = {"st2e": json.dumps({"format": 9, "saved_by": "9.1.0"})}
    with pytest.raises(InputError, match=r"newer st2e \(version 9.1.0, format 9\)"):
        load(rewritten(tmp_path, lambda table: table.replace_schema_metadata(newer)))


def test_a_loaded_result_says_what_was_stored_though_st2e_would_now_say_otherwise(
    tmp_path, monkeypatch
):
    odd().save(tmp_path / "r.arrow")
    paths = [tmp_path / "r.arrow", released.FIRST / "paper.arrow"]
    stored = [load(path).to_json() for path in paths]
    moments = Tally.moments
    monkeypatch.setattr(Tally, "moments", lambda tally, unit: moments(tally, unit / 2))
    monkeypatch.setattr(Paths, "cautions", lambda result: ["A later caution."])
    assert "A later caution." in odd().cautions and odd().importance.max() == 0.45
    for path, then in zip(paths, map(json.loads, stored), strict=True):
        now = json.loads(load(path).to_json())
        assert (now["table"], now["printout"]) == (then["table"], then["printout"])


def test_an_edited_table_of_format_1_is_refused(tmp_path):
    table = read(released.FIRST / "paper.arrow")
    pq.write_table(table.set_column(1, "importance", table["std_error"]), tmp_path / "r.parquet")
    with pytest.raises(InputError, match="'importance' was changed"):
        load(tmp_path / "r.parquet")


def test_an_edited_table_is_refused(tmp_path):
    def edit(table):
        return table.set_column(4, "selected", pa.array([True] * 8))

    with pytest.raises(InputError, match="'selected' was changed"):
        load(rewritten(tmp_path, edit))


def test_other_files_are_refused_for_what_they_are(tmp_path):
    with pytest.raises(InputError, match="not a result saved by st2e"):
        load(rewritten(tmp_path, lambda table: table.replace_schema_metadata(None)))
    odd().save(tmp_path / "r.json")
    with pytest.raises(InputError, match="exports"):
        load(tmp_path / "r.json")
    with pytest.raises(InputError, match="no such file"):
        load(tmp_path / "absent.arrow")
    with pytest.raises(InputTypeError):
        load(3)


@pytest.mark.parametrize("extension", [".arrow", ".arrows", ".parquet"])
def test_damage_never_gives_a_different_result(tmp_path, extension):
    path, ranking = tmp_path / f"r{extension}", odd()
    ranking.save(path)
    whole = path.read_bytes()
    for size in (0, 20, len(whole) // 2, len(whole) - 20):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="damaged"):
            load(path)
    for position in np.random.default_rng(0).integers(len(whole), size=80):
        flipped = bytearray(whole)
        flipped[position] ^= 1
        path.write_bytes(flipped)
        with suppress(InputError):
            assert_same(load(path), ranking)


@pytest.mark.parametrize(
    "change",
    [
        {"spans": [[0, 60], [50, 90]]},
        {"spans": [[0, 99]]},
        {"sums": encode(np.full((1, 8), 1.5))},
        {"sums": encode(np.ones((1, 8), np.int64))},
        {"squares": encode(np.ones((1, 1), np.int64))},
        {"squares": encode(odd().tally.squares) | {"shape": [1, 7]}},
        {"squares": encode(odd().tally.squares) | {"dtype": "object"}},
        {"gain": 1.5},
        {"degenerate": None},
        {"members": {"kind": "object"}},
    ],
)
def test_an_invalid_tally_is_refused(change):
    with pytest.raises(InputError, match="tally is not valid"):
        state.decode_tally(encode(odd().tally) | change, odd().record)


@pytest.mark.parametrize(
    "change",
    [{"seed": "1"}, {"rows": "9"}, {"searched": [True]}, {"method": "x"}, {"shard": [3, 2, 9]}],
)
def test_an_invalid_record_is_refused(change):
    with pytest.raises(InputError, match="record is not valid"):
        state.decode_record(encode(odd().record) | change)


def test_paths_too_large_for_parquet_are_refused_with_a_way_out(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_PARQUET_METADATA", 100)
    with pytest.raises(InputError, match=r"Save it as \.arrow"):
        odd().save(tmp_path / "r.parquet")


def test_csv_keeps_every_digit_and_disarms_formulas():
    ranking = odd()
    rows = list(csv.DictReader(io.StringIO(ranking.to_csv())))
    assert [row["variable"] for row in rows] == [n.replace("=SUM", "'=SUM") for n in ODD_NAMES]
    assert [float(row["std_error"]) for row in rows] == ranking.std_error.tolist()
    assert [row["selected"] for row in rows] == ["TRUE"] * 4 + ["FALSE"] * 4


def test_json_keeps_names_and_digits_exactly():
    ranking = odd()
    assert json.loads(ranking.to_json())["table"] == ranking.table.to_dicts()


@pytest.mark.parametrize("extension", LOADABLE)
def test_the_path_table_keeps_a_variable_called_path(tmp_path, extension):
    ranking, path = made([30, 70], names=["path", "b"]), tmp_path / f"paths{extension}"
    ranking.save_paths(path)
    table = read(path)
    assert table.column_names == ["path_", "objective", "path", "b"]
    assert list(map(str, table.schema.types)) == ["int32", "double", "int32", "int32"]
    assert table["path"].to_pylist() == ranking.paths[:, 0].tolist()
    assert table["path_"].to_pylist() == list(range(1, 101))


def test_tables_that_the_run_lacks_say_how_to_get_them(tmp_path):
    ranking = made([30, 70], keep=False, tuning=[])
    with pytest.raises(InputError, match="keep_paths=True"):
        ranking.save_paths(tmp_path / "p.csv")
    with pytest.raises(InputError, match="not tuned"):
        ranking.save_tuning(tmp_path / "t.csv")


def test_r_reads_the_exports(tmp_path, rscript):
    ranking = made([10, 20, 5], size=30, names=["a, b", 'q"', "größe"])
    ranking.save(tmp_path / "r.csv")
    ranking.save(tmp_path / "r.json")
    ranking.save_paths(tmp_path / "p.csv")
    ranking.save_tuning(tmp_path / "t.csv")
    printed = rscript(f"""
        setwd({json.dumps(str(tmp_path))})
        r <- read.csv("r.csv", encoding = "UTF-8")
        j <- jsonlite::fromJSON("r.json")
        stopifnot(isTRUE(all.equal(r, j$table, tolerance = 1e-15)))
        cat(sapply(r, class), j$seed, colSums(read.csv("p.csv")[-(1:2)]), read.csv("t.csv")$kappa)
    """)
    types = "character numeric numeric integer logical"
    assert printed.strip() == f"{types} {2**64 - 1} 10 20 5 2 8 32"


def test_a_full_disk_keeps_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomically(tmp_path / "file", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="disk is full"):
        write_atomically(tmp_path / "file", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_replacing_a_file_keeps_its_links_and_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_atomically(link, b"new")
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (b"new", 0o600)


def test_checking_a_path_finds_what_would_fail_and_writes_nothing(tmp_path):
    (tmp_path / "folder.csv").mkdir()
    for name, words in [
        ("r.txt", "End its name with"),
        ("absent/r.csv", "does not exist"),
        ("folder.csv", "is a folder"),
        ("r" * 300 + ".csv", "too long" if os.name == "posix" else "Cannot write"),
    ]:
        with pytest.raises(InputError, match=words):
            check_writable(tmp_path / name)
    check_writable(tmp_path / "fine.CSV")
    assert [path.name for path in tmp_path.iterdir()] == ["folder.csv"]
