"""Triangle meshes, written by meshio, and all or nothing."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._files import PathLike, as_path, atomic_write
from nbbgeo.errors import InputError
from nbbgeo.io.table import distinct_names

_FORMATS = ("ply", "obj", "vtu")
_TIME_STAMP = re.compile(rb"(Created by meshio v[\d.]+), \S+")


def mesh_format(path: PathLike) -> str:
    """Return the format that a file's ending asks for."""
    if (kind := as_path(path).suffix.lower().removeprefix(".")) not in _FORMATS:
        raise InputError(f"Cannot write a mesh as {path}. End the name in .ply, .obj or .vtu.")
    return kind


def write_mesh(path: PathLike, places: Array, faces: Indices, values: Mapping[str, Array]) -> None:
    """Write vertices ``[V, 3]``, faces and, unless the format is OBJ, named values at vertices."""
    import meshio  # It is slow to import, and tables do not need it.

    kind = mesh_format(path)
    words = [re.sub(r"\W", "_", name, flags=re.ASCII) for name in values]
    named = dict(zip(distinct_names(words, ("x", "y", "z")), values.values(), strict=True))
    mesh = meshio.Mesh(places, [("triangle", faces.astype(np.int32))], point_data=named)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"mesh.{kind}")
        mesh.write(draft, kind)
        content = draft.read_bytes()
    with atomic_write(path) as file:
        # Without the time, a command that is repeated writes the same bytes.
        file.write(_TIME_STAMP.sub(rb"\1", content, count=1))
