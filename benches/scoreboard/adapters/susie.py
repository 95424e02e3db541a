"""SuSiE (the R package susieR), selecting above a probability of 0.5."""

import math
import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from . import Fit, Task

# Each input holds n, p, L, y and X. Each output holds the seconds, the probabilities and the sets.
SCRIPT = """
invisible(loadNamespace("susieR"))
for (path in commandArgs(trailingOnly = TRUE)) {
  values <- readBin(path, "double", file.size(path) / 8)
  n <- values[1]
  p <- values[2]
  y <- values[3 + seq_len(n)]
  X <- matrix(values[-seq_len(3 + n)], n, p)
  time <- system.time(fit <- susieR::susie(X, y, L = values[3]), gcFirst = FALSE)
  sets <- unlist(lapply(fit$sets$cs, function(members) seq_len(p) %in% members))
  writeBin(as.double(c(time[["user.self"]] + time[["sys.self"]], fit$pip, sets)), path)
}
"""
# Another R may have a newer susieR.
RSCRIPT = os.environ.get("ST2E_RSCRIPT", "Rscript")
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def fit_timed(tasks: Sequence[Task]) -> Iterator[tuple[Fit, float]]:
    """One R process fits them all, and times each fit without R's start or the files."""
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "susie.R")
        script.write_text(SCRIPT, encoding="utf-8")
        paths = [Path(folder, f"{i}.bin") for i in range(len(tasks))]
        for task, path in zip(tasks, paths, strict=True):
            effects = max(10, math.ceil(1.3 * task.signals))
            np.concatenate([task.X.shape, [effects], task.y, task.X.ravel("F")]).tofile(path)
        command = [RSCRIPT, script, *paths]
        run = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
        if run.returncode:
            raise RuntimeError(f"susieR failed:\n{run.stderr}")
        for task, path in zip(tasks, paths, strict=True):
            values = np.fromfile(path)
            rows = values[1:].reshape(-1, task.X.shape[1])
            yield Fit(rows[0], rows[0] > 0.5, sets=rows[1:] > 0), float(values[0])
