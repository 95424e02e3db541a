"""What each release wrote. As a script, this repeats and resumes the first's runs into a folder."""

import json
import pickle
import shutil
import sys
import warnings
from pathlib import Path

import st2e

# The first release's files are those of `rank` and the comparators, and the second's of `select`.
FIRST = Path(__file__).parents[1] / "data" / "released"
SECOND = FIRST / "cd88472"


def read(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def listed(name, part=None):
    """Every release's folder, with each key of its JSON file or of one part of that."""
    files = {folder: read(folder, name) for folder in (FIRST, SECOND)}
    return [(f, key) for f, held in files.items() for key in (held[part] if part else held)]


def label(value):
    return value.name if isinstance(value, Path) else None


def unpickled(folder, name):
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


def run(folder, name, **changes):
    keywords = read(folder, "runs")[name] | changes
    function = getattr(st2e, keywords.pop("function"))
    return function(folder / keywords.pop("data"), keywords.pop("target"), **keywords)


if __name__ == "__main__":
    warnings.simplefilter("ignore", st2e.St2eWarning)
    folder, out = FIRST, Path(sys.argv[1])
    for name in read(folder, "runs"):
        run(folder, name).save(out / f"{name}-repeated.arrow")
        checkpoint = shutil.copy(folder / f"{name}.ckpt", out)
        run(folder, name, checkpoint=checkpoint).save(out / f"{name}-resumed.arrow")
