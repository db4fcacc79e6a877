"""The container of a saved model: an uncompressed zip of one JSON document and ``.npy`` arrays."""

import json
import math
import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from nbbgeo._files import PathLike, as_path, atomic_write
from nbbgeo._memory import require_memory
from nbbgeo._version import __version__
from nbbgeo.errors import ModelFileError, TooLargeError

VERSION = 3
KINDS = "biufmM"
"""The kinds of array that a file may hold: truth values, real numbers, and times."""

_FORMAT = "nbbgeo-model"
_DOCUMENT = "model.json"
_JSON_GROWTH = 30  # Parsed JSON can take this many times the room of its text.


def write_archive(content: dict[str, Any], path: PathLike) -> None:
    """Write JSON values and arrays, nested in any way. Equal contents give equal bytes."""
    arrays: dict[str, np.ndarray] = {}

    def refer(array: np.ndarray) -> dict[str, str]:
        arrays[name := f"{len(arrays)}.npy"] = array
        return {"$array": name}

    document = {"format": _FORMAT, "version": VERSION, "written_by": __version__, **content}
    text = json.dumps(document, default=refer, allow_nan=False)
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), text)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)


def read_archive(path: PathLike) -> dict[str, Any]:
    """Return what :func:`write_archive` wrote. No size that the file states is taken on trust."""
    try:
        file = open(as_path(path), "rb")  # noqa: SIM115
    except OSError as error:
        raise ModelFileError(f"Cannot read {path}: {error.strerror}.") from error
    with file, blaming(path):
        return _read(file, path)


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Report any failure inside as damage to the file: its content can break things in any way."""
    try:
        yield
    except (ModelFileError, TooLargeError):
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise ModelFileError(
            f"{path} is damaged or cut off ({cause[:200].rstrip('.')}). "
            "Copy it again, or fit and save the model again."
        ) from error


def _read(file: BinaryIO, path: PathLike) -> dict[str, Any]:
    foreign = ModelFileError(
        f"{path} is not an nbbgeo model. Give a file that save() or --save-model wrote. "
        "Pickles are never opened, because they can run code."
    )
    start = file.read(30 + len(_DOCUMENT))  # The first member's header ends in its name.
    if not (start.startswith(b"PK\x03\x04") and start.endswith(_DOCUMENT.encode())):
        raise foreign
    with zipfile.ZipFile(file) as archive:
        _check_sizes(archive, os.fstat(file.fileno()).st_size, path)
        text = archive.read(_DOCUMENT)
        head = json.loads(text)
        if not isinstance(head, dict) or head.get("format") != _FORMAT:
            raise foreign
        if type(version := head.get("version")) is not int or version < 1:
            raise ValueError(f"its version is {version!r}")
        if version > VERSION:
            raise ModelFileError(
                f"{path} has format version {version}, from nbbgeo {head.get('written_by')}. "
                f"This is nbbgeo {__version__}, which reads up to version {VERSION}. Upgrade it."
            )
        unread = set(archive.namelist())

        def resolve(entry: dict[str, Any]) -> Any:
            if "$array" not in entry:
                return entry
            unread.remove(entry["$array"])  # One array named many times could fill the memory.
            return _read_array(archive, entry["$array"])

        return dict(json.loads(text, object_hook=resolve))


def _check_sizes(archive: zipfile.ZipFile, file_size: int, path: PathLike) -> None:
    stated = sum(member.file_size for member in archive.infolist())
    if stated > file_size or any(member.compress_type for member in archive.infolist()):
        raise ModelFileError(
            f"{path} is oversized: it would unpack to {stated:,} bytes from {file_size:,}. "
            "Models are never compressed inside. Use the file as nbbgeo wrote it."
        )
    require_memory(
        2 * stated + _JSON_GROWTH * archive.getinfo(_DOCUMENT).file_size,
        f"The model in {path}",
        "Open it on a larger machine.",
    )


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member, warnings.catch_warnings(action="error"):
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        size = archive.getinfo(name).file_size - member.tell()
        if dtype.kind not in KINDS or math.prod(shape) * dtype.itemsize != size:
            raise ValueError(f"{name} states {shape} values of type {dtype} in {size:,} bytes")
        member.seek(0)
        array = np.lib.format.read_array(member, allow_pickle=False)
    return array.astype(dtype.newbyteorder("="), order="C", copy=False)
