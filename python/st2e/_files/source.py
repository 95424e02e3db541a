"""Getting the bytes of a path, a pipe or a file object, and decompressing them."""

from __future__ import annotations

import io
import os
import re
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from st2e._errors import InputError, InputTypeError, St2eError
from st2e._files import limits
from st2e._memory import require_memory
from st2e._tables.arrow import import_pyarrow

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

_BLOCK = 1 << 22
_CHECKED_EVERY = 1 << 26
_MOST_LAYERS = 3


def describe(source: Source) -> str:
    """Name a source in a message."""
    if isinstance(source, str) and source == "-":
        return "standard input"
    if isinstance(source, str | os.PathLike):
        return repr(os.fsdecode(source))
    if not hasattr(source, "read"):
        raise InputTypeError(f"Expected a path or an open file, not {type(source).__name__}.")
    name = getattr(source, "name", None)
    return repr(name) if isinstance(name, str) else "the file object"


def load(source: Source) -> tuple[bytes, bool]:
    """Return the content, and whether it came as text and is therefore UTF-8 by now."""
    try:
        if isinstance(source, str) and source == "-":
            if sys.stdin is None:
                raise InputError("it is closed.")
            return _drain(getattr(sys.stdin, "buffer", sys.stdin))
        if isinstance(source, str | os.PathLike):
            return _load_path(os.fsdecode(source)), False
        return _drain(source)
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"it was opened as text, but {error}. Open it in binary mode.") from error
    except (OSError, ValueError) as error:
        raise InputError(f"{getattr(error, 'strerror', None) or error}.") from error


def as_folder(source: Source) -> Path | None:
    """The folder that a source names, if it names one."""
    if not isinstance(source, str | os.PathLike) or source == "-":
        return None
    path = _expanded(os.fsdecode(source))
    return Path(path) if os.path.isdir(path) else None


def as_regular_file(source: Source) -> tuple[Path, bytes] | None:
    """The path and the first bytes of the file that a source names, unless it is like a pipe."""
    if not isinstance(source, str | os.PathLike) or source == "-":
        return None
    path = _expanded(os.fsdecode(source))
    with suppress(OSError):  # `load` says what is wrong.
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return Path(path), file.read(8)
    return None


def _expanded(path: str) -> str:
    return path if os.path.lexists(path) else os.path.expanduser(path)


def _load_path(given: str) -> bytes:
    path = _expanded(given)
    if not os.path.exists(path):
        advice = " URLs are not fetched: download the file first." if "://" in path else ""
        if os.path.isfile(f"{path}.bed"):
            advice = f" For PLINK's files, give {given + '.bed'!r}."
        raise InputError(f"there is no such file.{advice}")
    with open(path, "rb") as file:
        status = os.fstat(file.fileno())
        if not stat.S_ISREG(status.st_mode):
            return _drain(file)[0]
        limits.check_size(status.st_size)
        require_memory(status.st_size, "reading it")
        return file.read()


def _drain(file: IO[Any]) -> tuple[bytes, bool]:
    content = io.BytesIO()
    text = False
    while block := file.read(_BLOCK):
        text = isinstance(block, str)
        content.write(block.encode(errors="surrogateescape") if text else block)
        limits.check_size(content.tell())
        _require_room_to_grow(content.tell(), len(block))
    return content.getvalue(), text


def _require_room_to_grow(size: int, added: int) -> None:
    """Content of unknown length is checked now and then. Parsing it will take as much again."""
    if size // _CHECKED_EVERY > (size - added) // _CHECKED_EVERY:
        require_memory(size // 2, "reading more of it")


def decompress(data: bytes) -> bytes:
    """Undo gzip, bzip2, xz, zstd, or a zip archive that holds one file."""
    stored = len(data)
    for _ in range(_MOST_LAYERS):
        try:
            stream = open_compressed(io.BytesIO(data))
            if stream is None:
                return data
            content = io.BytesIO()
            with stream:
                while block := stream.read(_BLOCK):
                    content.write(block)
                    limits.check_expansion(content.tell(), stored)
                    _require_room_to_grow(content.tell(), len(block))
            data = content.getvalue()
        except (St2eError, MemoryError):
            raise
        except Exception as error:  # Each codec has its own exceptions.
            raise InputError(f"the compressed data is truncated or corrupt ({error}).") from error
    raise InputError(f"it is compressed {_MOST_LAYERS} times over. Decompress it first.")


def open_compressed(file: IO[bytes]) -> IO[bytes] | io.BufferedIOBase | None:
    """A stream of the content, unless the file is not compressed."""
    data = file.read(10)
    file.seek(0)
    if data.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=file)
    if data.startswith(b"BZh") and re.match(rb"BZh[1-9](?:1AY&SY|\x17rE8P)", data):
        import bz2

        return bz2.BZ2File(file)
    if data.startswith(b"\xfd7zXZ\0"):
        import lzma

        return lzma.LZMAFile(file)
    if data.startswith(b"\x28\xb5\x2f\xfd"):
        pa = import_pyarrow()
        return cast("IO[bytes]", pa.CompressedInputStream(pa.PythonFile(file, "r"), "zstd"))
    if data.startswith(b"PK\x03\x04"):
        return _open_only_member(file)
    return None


def _open_only_member(file: IO[bytes]) -> IO[bytes] | None:
    import zipfile

    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not re.search(r"^__MACOSX/|/$", name)]
    if "xl/workbook.xml" in names:
        return None
    if "xl/workbook.bin" in names or "content.xml" in names:
        raise InputError("xlsb and OpenDocument files are not supported. Save it as xlsx or CSV.")
    if len(names) != 1:
        raise InputError(f"it is a zip archive of {len(names)} files. Extract the table first.")
    if archive.getinfo(names[0]).flag_bits & 1:
        raise InputError("it is protected by a password. Extract the table first.")
    return archive.open(names[0])
