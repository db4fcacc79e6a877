"""Writes that either finish or leave the old file whole."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from nbbgeo.errors import InputError, InputTypeError

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """Return a path, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"A file name is needed, not {type(path).__name__}.")
    if not os.fspath(path) or "\0" in str(path):
        raise InputError(f"{os.fspath(path)!r} is not a file name.")
    return Path(os.path.expanduser(path))


def is_stream(path: PathLike) -> bool:
    """Tell whether a path is a pipe or a device, which cannot be replaced."""
    if os.fspath(path).startswith(("/dev/std", "/dev/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def same_file(a: PathLike, b: PathLike) -> bool:
    """Tell whether two names lead to one file, through links too, or would once written."""
    try:
        return os.path.samefile(a, b)
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)


def check_writable(path: PathLike) -> None:
    """Refuse a path that :func:`atomic_write` could not write, before the work is done."""
    if is_stream(as_path(path)):
        return
    target = os.path.realpath(as_path(path))
    folder = os.path.dirname(target)
    if os.path.isdir(target) or os.fspath(path).endswith(os.sep):
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not os.path.isdir(folder):
        raise InputError(f"Cannot write {path}: the folder {folder} does not exist. Create it.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only. Choose another folder.")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {path}: the file is read-only. Choose another name.")
    if sys.platform == "win32" and os.path.exists(target):
        try:
            os.rename(target, target)  # This changes nothing, but needs what replacing it does.
        except PermissionError:
            raise InputError(
                f"Cannot write {path}: another program has it open. Close it there, or choose "
                "another name."
            ) from None


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of ``path`` only if the block ends well."""
    check_writable(path)
    if is_stream(as_path(path)):
        with open(as_path(path), "ab") as stream:
            yield stream
        return
    target = Path(os.path.realpath(as_path(path)))
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.part")
    try:
        with open(draft, "xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            error.filename = os.fspath(path)  # A full disk names no file.
        raise
    finally:
        draft.unlink(missing_ok=True)
