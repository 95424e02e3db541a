"""The errors and the warning category of the package."""

from __future__ import annotations

import importlib
from types import ModuleType


class St2eError(Exception):
    """Base of every error that st2e raises on purpose."""


class InputError(St2eError, ValueError):
    """The data, a file or a setting has a value that cannot be used."""


class OneTargetError(InputError):
    """A survival family was given one target, and no event."""


class UnknownColumnError(InputError):
    """No column has the name that was given."""

    name = ""


class InputTypeError(St2eError, TypeError):
    """An argument is of a type that cannot be used, or a keyword is unknown."""


class MissingExtraError(St2eError, ImportError):
    """A feature needs an optional dependency that is not installed. It names the extra."""


class St2eWarning(UserWarning):
    """A caution: the result stands, but needs attention. It also keeps this in `cautions`."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, naming the extra that provides it if it is absent."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs {package}, which could not be imported ({error}). "
            f"It comes with the extra st2e[{extra}]: in st2e's source folder, run "
            f"pip install '.[{extra}]'"
        ) from error
