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
_USE_NORMALS = {
    "obj": (rb"\nf (\d+) (\d+) (\d+)", rb"\nf \1//\1 \2//\2 \3//\3"),
    "vtu": (rb"<PointData>", rb'<PointData Normals="Normals">'),
}
"""meshio writes the normals, but not what makes a viewer use them."""


def mesh_format(path: PathLike) -> str:
    """Return the format that a file's ending asks for."""
    if (kind := as_path(path).suffix.lower().removeprefix(".")) not in _FORMATS:
        raise InputError(f"Cannot write a mesh as {path}. End the name in .ply, .obj or .vtu.")
    return kind


def write_mesh(
    path: PathLike, places: Array, faces: Indices, normals: Array, values: Mapping[str, Array]
) -> dict[str, str]:
    """Write vertices ``[V, 3]`` with normals, faces and, unless the format is OBJ, named values.

    The result maps each name that the format cannot hold to the one that was written.
    """
    import meshio  # It is slow to import, and tables do not need it.

    kind = mesh_format(path)
    directions = {
        "ply": dict(zip(("nx", "ny", "nz"), normals.T, strict=True)),
        "obj": {"obj:vn": normals},
        "vtu": {"Normals": normals},
    }[kind]
    values = {} if kind == "obj" else values
    words = ["".join(_spelled(sign, kind) for sign in name) for name in values]
    names = distinct_names(words, ("x", "y", "z", *directions))
    # meshio writes names as they are, in the locale's encoding, so XML gets them as references.
    keys = [name.encode("ascii", "xmlcharrefreplace").decode() for name in names]
    data = dict(zip(keys, values.values(), strict=True)) | directions
    mesh = meshio.Mesh(places, [("triangle", faces.astype(np.int32))], point_data=data)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"mesh.{kind}")
        mesh.write(draft, kind)
        content = draft.read_bytes()
    if kind in _USE_NORMALS:
        content = re.sub(*_USE_NORMALS[kind], content)
    with atomic_write(path) as file:
        # Without the time, a command that is repeated writes the same bytes.
        file.write(_TIME_STAMP.sub(rb"\1", content, count=1))
    return {old: new for old, new in zip(values, names, strict=True) if old != new}


def _spelled(sign: str, kind: str) -> str:
    """Return a character of a name, or an underscore for it. PLY's header holds only ASCII."""
    is_held = sign.isalnum() if sign.isascii() else kind == "vtu" and sign.isprintable()
    return sign if is_held else "_"
