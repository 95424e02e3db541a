"""A progress bar on standard error, which appears once a run has lasted a moment."""

from __future__ import annotations

import sys
import time
from typing import Any

_DELAY_SECONDS = 0.9


class Progress:
    def __init__(self, wanted: bool | None) -> None:
        self._shown = _is_watched() if wanted is None else wanted and sys.stderr is not None
        self._begun = time.monotonic()
        self._bar: Any = None
        self.start("", 0)

    def start(self, label: str, total: int, done: int = 0, is_known: bool = True) -> None:
        """Unless the total `is_known`, the bar shows the shares that `advance` is given."""
        self.close()
        self._label, self._done, self._share = label, done, 0.0
        self._total = total if is_known else None

    def advance(self, count: int, share: float = 0.0) -> None:
        """An estimate of the share that is done may fall, but the bar never goes back."""
        self._done, self._share = self._done + count, min(max(self._share, share), 1.0)
        position = self._done if self._total else self._share
        counted = None if self._total else f"{self._done:,} so far"
        if self._bar is not None:
            self._bar.postfix = counted
            self._bar.update(position - self._bar.n)
        elif self._shown and time.monotonic() - self._begun > _DELAY_SECONDS:
            from tqdm import tqdm

            self._bar = tqdm(
                desc=self._label,
                total=self._total or 1,
                initial=position,
                unit="",
                leave=False,
                miniters=0,
                bar_format=None if self._total else "{l_bar}{bar}| [{elapsed}{postfix}]",
                postfix=counted,
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def _is_watched() -> bool:
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False
