"""Typed values to and from plain JSON values. Decoding checks every type, and runs no code."""

from __future__ import annotations

import base64
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

import msgspec
import numpy as np
from numpy.typing import NDArray

from st2e._errors import InputError

T = TypeVar("T")

_DTYPES = ("bool", "uint8", "int32", "int64", "float32", "float64")
# msgspec's errors are ValueErrors only in its later versions.
_MALFORMED = (LookupError, TypeError, ValueError, OverflowError, zlib.error, msgspec.MsgspecError)


class _Packed(msgspec.Struct, forbid_unknown_fields=True):
    """An array: little-endian, compressed and in base 64. As `bits`, eight values share a byte."""

    dtype: str
    shape: list[int]
    bits: bool
    data: str


def encode(value: object) -> Any:
    """Dataclasses and msgspec structs become objects. Their fields may hold numpy arrays."""
    return msgspec.to_builtins(value, enc_hook=_encode_numpy)


def decode(encoded: Any, kind: type[T], part: str) -> T:
    """The inverse of `encode`. `part` names the value in an error."""
    with decoding(part):
        return msgspec.convert(encoded, kind, dec_hook=_decode_array)


def require(holds: object, name: str) -> None:
    """Within `decoding`, refuse a value that has the right type but cannot be right."""
    if not holds:
        raise ValueError(f"bad {name}")


@contextmanager
def decoding(part: str) -> Iterator[None]:
    """Turn whatever a malformed value raises into an InputError that names the part."""
    try:
        yield
    except InputError:
        raise
    except _MALFORMED as error:
        detail = f"no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"its {part} is not valid ({detail})") from error


def inflate(text: str, dtype: str, shape: list[int], bits: bool) -> NDArray[Any]:
    """The array whose bytes were compressed and put in base 64."""
    require(dtype in _DTYPES and min(shape, default=0) >= 0, "array")
    count, stored = math.prod(shape), np.dtype("u1" if bits else dtype).newbyteorder("<")
    size = -(-count // 8) if bits else count * stored.itemsize
    # Never inflate more than the shape calls for.
    inflater = zlib.decompressobj()
    data = inflater.decompress(base64.b64decode(text, validate=True), size + 1)
    require(len(data) == size and inflater.eof, "array")
    flat = np.frombuffer(data, stored)
    return (np.unpackbits(flat, count=count) if bits else flat).astype(dtype).reshape(shape)


def _encode_numpy(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str):
        return str.__str__(value)
    if not isinstance(value, np.ndarray) or value.dtype.name not in _DTYPES:
        raise TypeError(f"cannot store {type(value).__name__}")
    bits = value.dtype.itemsize == 1 and bool(value.max(initial=0) <= 1)
    stored = np.packbits(value) if bits else value.astype(value.dtype.newbyteorder("<"), copy=False)
    data = base64.b64encode(zlib.compress(stored.tobytes(), 1)).decode("ascii")
    return _Packed(value.dtype.name, list(value.shape), bits, data)


def _decode_array(annotation: Any, encoded: Any) -> NDArray[Any]:
    packed = msgspec.convert(encoded, _Packed)
    # NDArray[T] is ndarray[shape, dtype[T]].
    (wanted,) = get_args(get_args(annotation)[1])
    require(wanted is Any or np.dtype(wanted).name == packed.dtype, "array type")
    return inflate(packed.data, packed.dtype, packed.shape, packed.bits)


def require_readable(part: str, pickled: int, newest: int) -> None:
    """Refuse a pickle whose format is newer than the `newest` that is known here."""
    if pickled > newest:
        raise InputError(
            f"This {part} was pickled by a newer st2e (format {pickled}), and this one "
            f"reads format {newest}. Upgrade st2e."
        )
