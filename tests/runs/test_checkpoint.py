import errno
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from runs.splits import X, Y, assert_same, run

import st2e
from st2e._run.checkpoint import Checkpoint

FORMATS = Path(__file__).parents[1] / "data" / "formats"
# Saves after every slice, and the slices are short, so that a kill often lands inside a save.
LONG_RUN = """
import signal, sys, st2e, st2e._engine, st2e._run.checkpoint as checkpoint
signal.signal(signal.SIGINT, signal.default_int_handler)
st2e._engine._SLICE_SECONDS = 0.02
checkpoint._INTERVAL_SECONDS, checkpoint._PATIENCE = float(sys.argv[2]), 0
st2e.rank(st2e.datasets.diabetes_path(), "y", n_paths=10**9, checkpoint=sys.argv[1], n_threads=2)
"""


def saved_count(path):
    tally = Checkpoint(path).saved[1] if path.exists() else None
    return 0 if tally is None else tally.count


def stopped(path, number, when, interval):
    command = [sys.executable, "-c", LONG_RUN, path, str(interval)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + 60
            while not when():
                assert time.monotonic() < deadline and process.poll() is None
                time.sleep(0.01)
            process.send_signal(number)
            return process.wait(60)
        finally:
            process.kill()


def assert_resumes(path, diabetes):
    total = max(saved_count(path), 200_000) + 1000
    resumed = st2e.rank(diabetes, "y", n_paths=total, checkpoint=path)
    assert_same(resumed, st2e.rank(diabetes, "y", n_paths=total, seed=resumed.seed))


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_sigkill_at_several_moments_with_a_drawn_seed_and_a_tuned_kappa(tmp_path, diabetes):
    path = tmp_path / "run.ckpt"
    stopped(path, signal.SIGKILL, path.exists, interval=0)
    for more in (1, 5000, 30_000):
        goal = saved_count(path) + more
        stopped(path, signal.SIGKILL, lambda goal=goal: saved_count(path) >= goal, interval=0)
    assert_resumes(path, diabetes)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_then_takes_its_course(tmp_path, diabetes, number):
    path = tmp_path / "run.ckpt"
    status = stopped(path, number, lambda: path.exists() and not time.sleep(1.5), interval=3600)
    assert status == -number and saved_count(path) > 0
    assert_resumes(path, diabetes)


@pytest.mark.filterwarnings("ignore:precision=0.01 is met for this run")
def test_precision_resumes_to_the_same_end(tmp_path):
    path = tmp_path / "run.ckpt"
    run("paper", n_paths=333, checkpoint=path)
    plain = run("paper", n_paths=None, precision=0.01)
    for _ in range(2):
        assert_same(run("paper", n_paths=None, precision=0.01, checkpoint=path), plain)


def test_a_shard_can_have_a_checkpoint(tmp_path):
    for _ in range(2):
        shards = [run("paper", shard=(i, 2), checkpoint=tmp_path / f"{i}.ckpt") for i in (1, 2)]
        assert_same(st2e.merge(shards), run("paper"))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 6}, "seed is 5"),
        ({"kappa": 3}, "kappa is the default"),
        ({"criterion": "bic"}, "criterion"),
        ({"preset": "sparse"}, "preset"),
        ({"max_false_positives": 1}, "max_false_positives"),
        ({"exclude": ["x5"]}, "other data"),
        ({"weights": 1 + X[:, 20] ** 2}, "other data"),
        ({"shard": (1, 2)}, "shard"),
        ({"n_paths": 10}, "already reaches 70"),
    ],
)
def test_a_checkpoint_from_another_run_is_refused_untouched(tmp_path, change, named):
    path = tmp_path / "run.ckpt"
    run("paper", checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(st2e.InputError, match=named):
        run("paper", checkpoint=path, **change)
    with pytest.raises(st2e.InputError, match="other data"):
        st2e.rank(X[:, :12], Y[::-1], checkpoint=path)
    with pytest.raises(st2e.InputError, match="method"):
        run("pga", checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda data: data[:-9], "corrupt"),
        (lambda data: data.replace(b'"gain": ', b'"gain": 1'), "corrupt"),
        (lambda data: b"", "corrupt"),
        (lambda data: b"a,b\n1,2\n", "not an st2e checkpoint"),
        (lambda data: data.replace(b"checkpoint 3", b"checkpoint 9"), "newer version"),
    ],
)
def test_a_damaged_checkpoint_is_refused_untouched(tmp_path, damage, named):
    path = tmp_path / "run.ckpt"
    run("paper", checkpoint=path)
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(st2e.InputError, match=named):
        run("paper", checkpoint=path)
    assert path.read_bytes() == damaged


def test_a_disk_that_fills_loses_neither_the_checkpoint_nor_the_run(tmp_path, monkeypatch):
    path = tmp_path / "run.ckpt"
    run("paper", n_paths=30, checkpoint=path)
    real = st2e._engine.run

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_the_disk_and_run(*arguments):
        monkeypatch.setattr("os.fsync", full)
        return real(*arguments)

    monkeypatch.setattr("st2e._engine.run", fill_the_disk_and_run)
    with pytest.warns(st2e.St2eWarning, match="disk is full"):
        result = run("paper", checkpoint=path)
    monkeypatch.undo()
    assert saved_count(path) == 30 and list(tmp_path.iterdir()) == [path]
    assert_same(result, run("paper"))


@pytest.mark.filterwarnings("ignore:The checkpoint was begun")
@pytest.mark.parametrize("preset", ["paper", "sparse"])
@pytest.mark.parametrize("version", [1, 2])
def test_every_format_resumes(tmp_path, diabetes, preset, version):
    path = Path(shutil.copy(FORMATS / f"checkpoint-{version}-{preset}.ckpt", tmp_path))
    stored = Checkpoint(path).saved[1]
    result = st2e.rank(diabetes, "y", preset=preset, n_paths=100, checkpoint=path)
    assert (stored.count, result.n_paths, result.seed) == (40, 100, 7)
    assert (result.paths[:40] == stored.members.votes).all()
    assert "bmi" in result.selected
