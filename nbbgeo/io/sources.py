"""From a path or a stream to bytes, and from bytes to text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, cast

import chardet

from nbbgeo._files import PathLike, as_path
from nbbgeo._memory import require_memory
from nbbgeo.errors import InputError, InputTypeError, NbbgeoError

SMALLER = "Pass fewer rows or columns. Parquet and .npy take less memory than text."

_PIECE = 2**24
_COMPRESSIONS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# Among all encodings, the few letters of a table of numbers would be too little to go by.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into one of our errors."""
    try:
        yield
    except (NbbgeoError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"The input is a damaged or cut-off {kind} file ({str(error)[:120]}). "
            "Save or copy it again."
        ) from error


def has_ending(source: PathLike | IO[Any], endings: str) -> bool:
    """Tell whether a file's name ends in one of a pattern's endings, before any compression's."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    return bool(re.search(rf"\.({endings})(\.(gz|bz2|xz|zip))?$", str(name), re.IGNORECASE))


def as_folder(source: PathLike | IO[Any]) -> Path | None:
    """Return the folder that a source names, if it names one."""
    is_folder = isinstance(source, str | os.PathLike) and os.path.isdir(as_path(source))
    return as_path(cast(PathLike, source)) if is_folder else None


def read_bytes(source: PathLike | IO[Any]) -> bytes:
    """Return the content of a file or a stream, decompressed."""
    try:
        data = source.read() if isinstance(source, io.IOBase) else _read_path(source)
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from error
    if isinstance(data, str):
        return codecs.BOM_UTF8 + data.encode(errors="replace")
    for signature, unpack in _COMPRESSIONS.items():
        if re.match(signature, data):
            with reading("compressed"), unpack(io.BytesIO(data)) as file:
                return _read_in_pieces(file)
    return _unzip(data) if data.startswith(b"PK\x03\x04") else data


def require_room(n_bytes: float) -> None:
    """Refuse a table whose reading needs more memory than is free."""
    require_memory(n_bytes, "Reading this table", SMALLER)


def _read_in_pieces(file: IO[bytes]) -> bytes:
    """Unpack a file whose size is not known, and stop once it is plain that it will not fit."""
    pieces = []
    while piece := file.read(_PIECE):
        pieces.append(piece)
        require_room(sum(map(len, pieces)))
    return b"".join(pieces)


def _read_path(source: Any) -> bytes:
    try:
        require_room(3 * as_path(source).stat().st_size)
        return as_path(source).read_bytes()
    except InputTypeError:
        raise InputTypeError(
            f"source must be a file name or an open file, not {type(source).__name__}."
        ) from None


def _unzip(data: bytes) -> bytes:
    """Return the only file in a zip archive, or the archive itself if it is a workbook."""
    with reading("Excel or zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX/", name)]
        if "[Content_Types].xml" in names:
            return data
        if len(names) == 1:
            with archive.open(names[0]) as file:
                return _read_in_pieces(file)
    if "mimetype" in names:
        raise InputError("OpenDocument files cannot be read. Save the sheet as .xlsx or CSV.")
    raise InputError(
        f"The input is an archive of {len(names)} files, not one table. Unpack it, and name one."
    )


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Return the text of a file, with ``\\n`` for each line end."""
    chosen = encoding or _encoding_of(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        _refuse_binary(data[:4096].decode("latin-1"))
        raise InputError(
            f"The input is not valid {chosen} ({error}). Name its encoding with --encoding."
        ) from error
    _refuse_binary(text[:4096])
    if not encoding and chosen == "Windows-1252":
        notes.append("The text is not UTF-8, and was read as Windows-1252 (see --encoding).")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")


def _encoding_of(data: bytes) -> str:
    text = data.replace(b"\0" * 4, b"").rstrip(b"\x1a")  # Loggers pad, and DOS marks the end.
    found = chardet.detect(text, max_bytes=len(text) + 1, include_encodings=_ENCODINGS)
    return found["encoding"] or "utf-8"


def _refuse_binary(start: str) -> None:
    if len(_CONTROL.findall(start)) > 0.02 * len(start):
        raise InputError(
            "The input is a binary file of an unknown kind. "
            "Save the table as CSV, TSV, .xlsx, Parquet or .npy."
        )
