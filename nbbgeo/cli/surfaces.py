"""The work of ``mesh``, and of ``ridge --coordinates``."""

from dataclasses import replace

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._parallel import using_threads
from nbbgeo.cli import messages
from nbbgeo.cli.request import Request
from nbbgeo.cli.session import Session, open_session, say
from nbbgeo.cli.signals import ending_tidily
from nbbgeo.geometry.meshes import Mesh
from nbbgeo.geometry.meshes.measures import outward, vertex_normals
from nbbgeo.io.meshes import mesh_format, write_mesh
from nbbgeo.io.table import distinct_names
from nbbgeo.model.coordinates import coordinates
from nbbgeo.ridge.result import FlowResult


def write_surface(request: Request, path: str, closed: bool, spacing: float | None) -> None:
    """Write the mesh of the ridge, and say what its topology is."""
    with messages.verbatim():
        kind = mesh_format(path)
    with open_session(replace(request, output=None)) as session:
        with using_threads(session.model.n_jobs):
            mesh = session.model.ridge_.mesh(closed, spacing)
        places, values = _in_three_dimensions(session, mesh)
        if values and kind == "obj":
            messages.warn(
                "An OBJ file holds only the places of the vertices, so their values in the table's "
                "columns are left out. Write PLY or VTU to keep them."
            )
        if count := len(mesh.singular):
            flags = np.bincount(mesh.singular, minlength=len(places)).astype(float)
            values[distinct_names(["singular"], tuple(values))[0]] = flags
        faces = outward(places, mesh.faces)
        with ending_tidily():
            renamed = write_mesh(path, places, faces, vertex_normals(places, faces), values)
        if renamed:
            changes = ", ".join(f"{old!r} is written as {new!r}" for old, new in renamed.items())
            remedy = " VTU keeps the letters of any script." * (kind == "ply")
            say(request, f"The file cannot hold every name as it is: {changes}.{remedy}")
        say(
            request,
            f"The mesh has Euler characteristic {mesh.euler_characteristic} and "
            f"{len(mesh.boundaries)} boundary loop(s), and is {'not ' * (not mesh.is_orientable)}"
            f"orientable.{f' {count:,} vertices are singular.' * (count > 0)}\n"
            f"Wrote {len(places):,} vertices and {len(faces):,} faces to {path}.",
        )
        session.draw()


def coordinate_columns(
    session: Session, limits: FlowResult | None, unit: str | None
) -> dict[str, Array]:
    """Return the coordinates of new rows' limits, or of the fitted rows, and say their error."""
    with using_threads(session.model.n_jobs):
        places, distortion = coordinates(session.model.record_, limits, unit)
    say(session.request, f"The coordinates keep distances to {distortion:.1%} (root mean square).")
    ending = f"_{unit}" if unit else ""
    return {f"coordinate_{j}{ending}": column for j, column in enumerate(places.T, 1)}


def _in_three_dimensions(session: Session, mesh: Mesh) -> tuple[Array, dict[str, Array]]:
    """Return where to put the vertices, and the table's columns if those are something else."""
    transform, places = session.model.record_.transform, mesh.vertices
    rows, values = session.model.decode(places).reshape(len(places), -1), {}
    # In columns that wrap round, the faces on the seam would stretch across the whole range.
    if rows.shape[1] <= 3 and not (transform.lonlat or transform.periodic):
        places = rows
    else:
        values = dict(zip(map(str, session.table.numbers), rows.T, strict=True))
        say(session.request, "The columns do not fit on three axes, and go with the vertices.")
    if places.shape[1] > 3:
        centered = places - places.mean(axis=0)
        places = centered @ np.linalg.svd(centered, full_matrices=False)[2][:3].T
    return np.pad(places, ((0, 0), (0, 3 - places.shape[1]))), values
