"""The other end of r/R/command.R: a request in a folder, answered in the same folder.

request.json  `protocol`, `action` (see `actions`; also "greet", and "serve" for a `worker`)
answer.json   `warnings`, and `error` or what the action returns. It appears last, and whole.
arrays.bin    the answer's `arrays`, one after another and by columns, as little-endian doubles
"""

from __future__ import annotations

import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import st2e
from st2e._cli.bridge import actions, worker
from st2e._errors import InputError, St2eError, St2eWarning
from st2e._result import export

# Those that can be answered. Add one, here and in R, when R comes to need something new.
_PROTOCOLS = (1, 2, 3, 4, 5)


def answer(folder: Path) -> None:
    """Bad input is part of the answer, so that R can raise it as a condition."""
    try:
        request = json.loads((folder / "request.json").read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{str(folder)!r} holds no request from the R package.") from error
    # If a worker dies before this, R can safely send the request to another.
    (folder / "begun").touch()
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", St2eWarning)
        try:
            reply = _reply(request, folder)
        except (St2eError, OSError, MemoryError) as error:
            reply["error"] = str(error) or "Out of memory."
    reply["warnings"] = list(dict.fromkeys(str(warning.message) for warning in caught))
    reply["version"] = st2e.__version__
    _write(reply, folder)
    if "error" not in reply and request["action"] == "serve":
        worker.serve(lambda name: answer(folder / name), request["parent"])


def _reply(request: dict[str, Any], folder: Path) -> dict[str, Any]:
    if request.get("protocol") not in _PROTOCOLS:
        raise InputError(
            f"The R package does not match the st2e command, version {st2e.__version__}. "
            "Install both from one release."
        )
    if request["action"] in ("greet", "serve"):
        return {}
    # A worker outlives R's changes of folder.
    if request.get("directory"):
        os.chdir(request["directory"])
    return actions.ACTIONS[request["action"]](request, folder)


def _write(reply: dict[str, Any], folder: Path) -> None:
    if arrays := reply.get("arrays"):
        with open(folder / "arrays.bin", "wb") as file:
            for values in arrays.values():
                np.asarray(values, "<f8").T.tofile(file)
        reply["arrays"] = {name: np.shape(values) for name, values in arrays.items()}
    partial = folder / "answer.partial"
    partial.write_bytes(export.json_text(reply).encode())
    partial.replace(folder / "answer.json")
