"""The checkpoint file: a line that names the format and a checksum, then the state as JSON."""

from __future__ import annotations

import hashlib
import json
import logging
import time
from pathlib import Path

from st2e._atomic import check_can_write, write_atomically
from st2e._errors import InputError
from st2e._result.accumulator import Accumulator
from st2e._result.record import Record
from st2e._storage import format_1
from st2e._storage.state import decode_run, encode_run

FORMAT_VERSION = 3
_MAGIC = b"st2e-checkpoint"
_INTERVAL_SECONDS = 2.0
# Saving waits this many times as long as the last save took, so that it costs about 1%.
_PATIENCE = 100

log = logging.getLogger("st2e")


class Checkpoint:
    def __init__(self, path: Path) -> None:
        """Read any earlier state. A file that is not a sound checkpoint is refused untouched."""
        self.path = path
        self.saved = self._read() if path.is_file() else None
        check_can_write(path)
        self._due = 0.0

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, record: Record, tally: Accumulator | None) -> None:
        begun = time.monotonic()
        body = json.dumps(encode_run(record, tally)).encode()
        write_atomically(self.path, b"%s %d %s\n%s" % (_MAGIC, FORMAT_VERSION, _sum(body), body))
        now = time.monotonic()
        self._due = now + max(_INTERVAL_SECONDS, _PATIENCE * (now - begun))
        log.debug("saved %d members to %s", 0 if tally is None else tally.count, self.path)

    def refusal(
        self, reason: str, remedy: str = "Name another file, or delete this one"
    ) -> InputError:
        return InputError(
            f"Cannot resume from the checkpoint {str(self.path)!r}: {reason}. "
            f"It was left untouched. {remedy}."
        )

    def _read(self) -> tuple[Record, Accumulator | None]:
        try:
            with self.path.open("rb") as file:
                magic, version, checksum, *_ = [*file.readline(200).split(), b"", b"", b""]
                if magic != _MAGIC or not version.isdigit():
                    raise self.refusal("it is corrupt, or is not an st2e checkpoint")
                if int(version) > FORMAT_VERSION:
                    reason = f"it has format {int(version)}, from a newer version of st2e"
                    raise self.refusal(reason, "Upgrade st2e")
                body = file.read()
        except OSError as error:
            raise self.refusal(str(error.strerror).lower()) from error
        if checksum != _sum(body):
            raise self.refusal("it is corrupt or truncated")
        try:
            state = json.loads(body)
            return decode_run(format_1.upgrade_run(state) if int(version) == 1 else state)
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            raise self.refusal(f"it is corrupt: {error}") from error


def _sum(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest().encode()
