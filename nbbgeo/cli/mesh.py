"""The command ``mesh`` and its help."""

from typing import Any

import click

from nbbgeo.cli import values
from nbbgeo.cli.options import Command
from nbbgeo.cli.request import Request
from nbbgeo.cli.values import Value


class _MeshCommand(Command):
    """Its output is no table, so it cannot go to standard output."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        for param in self.params:
            if isinstance(param, click.Option) and param.name == "output":
                param.help = "Where to write: .ply, .obj or .vtu.  [required]"


@click.command(cls=_MeshCommand, short_help="Write a fitted surface as triangles.")
@click.option("--closed", is_flag=True, help="Span the holes: a watertight mesh, in three columns.")
@click.option(
    "--spacing",
    type=Value("LENGTH", values.positive),
    help="Distance between vertices, in the units of --bandwidth.  [default: half the bandwidth]",
)
def mesh(closed: bool, spacing: float | None, **flags: Any) -> None:
    """Write the ridge of IN, which must be a surface, as a mesh of triangles.

    IN is a table, or a point cloud in .xyz or .ply. With more than three columns, the vertices are
    placed by their principal components, and hold the columns as values.
    """
    request = Request.of(flags)
    if request.output is None:
        raise click.UsageError("Name the mesh's file with -o, ending in .ply, .obj or .vtu.")
    from nbbgeo.cli.surfaces import write_surface

    write_surface(request, request.output, closed, spacing)
