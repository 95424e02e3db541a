"""`susie_rss`, and the genotypes that its package holds."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..adapters.susie import ONE_THREAD, RSCRIPT
from .designs import Study

COVERAGES = (0.95, 0.99, 0.999)
# Each input holds p, n, L, z and R. Each output holds the seconds, and then a row for each set: its
# coverage, and whether each variant is in it.
_FIT = f"""
invisible(loadNamespace("susieR"))
for (path in commandArgs(trailingOnly = TRUE)) {{
  values <- readBin(path, "double", file.size(path) / 8)
  p <- values[1]
  z <- values[3 + seq_len(p)]
  R <- matrix(values[-seq_len(3 + p)], p)
  time <- system.time(
    fit <- tryCatch(susieR::susie_rss(z, R, values[2], L = values[3]), error = function(e) NULL)
  )
  rows <- lapply(if (!is.null(fit)) c{COVERAGES}, function(coverage) {{
    sets <- susieR::susie_get_cs(fit, Xcorr = R, coverage = coverage, check_symmetric = FALSE)
    lapply(sets$cs, function(set) c(coverage, seq_len(p) %in% set))
  }})
  writeBin(as.double(c(time[["user.self"]] + time[["sys.self"]], unlist(rows))), path)
}}
"""
_GENOTYPES = """
data(N3finemapping, package = "susieR")
X <- N3finemapping$X
writeBin(as.double(c(nrow(X), X)), commandArgs(trailingOnly = TRUE))
"""


class Fit(NamedTuple):
    seconds: float
    # For each set.
    coverage: np.ndarray
    members: np.ndarray


def version() -> str:
    return _run('cat(format(packageVersion("susieR")))')


def genotypes() -> np.ndarray:
    """574 people at 1,001 variants of chromosome 19."""
    with tempfile.TemporaryDirectory() as folder:
        _run(_GENOTYPES, path := Path(folder, "genotypes.bin"))
        values = np.fromfile(path)
    return values[1:].reshape(-1, int(values[0])).T


def fit(studies: Sequence[Study], effects: int = 10) -> list[Fit]:
    """`effects` is its L, here with the same default."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{i}.bin") for i in range(len(studies))]
        for study, path in zip(studies, paths, strict=True):
            sizes = [len(study.z), study.n, effects]
            np.concatenate([sizes, study.z, study.ld.ravel()]).tofile(path)
        _run(_FIT, *paths)
        found = [np.fromfile(path) for path in paths]
    rows = [one[1:].reshape(-1, 1 + len(s.z)) for one, s in zip(found, studies, strict=True)]
    return [Fit(one[0], r[:, 0], r[:, 1:] > 0) for one, r in zip(found, rows, strict=True)]


def _run(script: str, *paths: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "script.R")).write_text(script, encoding="utf-8")
        command = [RSCRIPT, file, *paths]
        run = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(f"susieR failed:\n{run.stderr}")
    return run.stdout
