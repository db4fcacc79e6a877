"""The command ``curves`` and its help."""

from typing import Any

import click

from nbbgeo.cli import values
from nbbgeo.cli.options import Command, km_option
from nbbgeo.cli.request import Request
from nbbgeo.cli.values import Value


@click.command(cls=Command, short_help="Give the network of curves, without the background.")
@click.option(
    "--threshold",
    type=Value("Z", values.positive),
    default=4.0,
    show_default=True,
    help="By how many standard deviations a branch must exceed the background.",
)
@click.option(
    "--root",
    metavar="ROW",
    multiple=True,
    help="The row from which to measure pseudotime: its name, such as a cell's, or its number from "
    "1 among the rows that are kept. Repeat it to measure from the nearest of several.",
)
@click.option(
    "--topology",
    type=click.Choice(["auto", "connected", "tree", "path", "loop"]),
    default="auto",
    help="What you know of the shape. Gaps are then bridged, and marked.",
)
@click.option(
    "--background",
    type=click.Choice(["auto", "no"]),
    default="auto",
    help="With no, every row belongs to a branch.",
)
@click.option(
    "--support",
    type=Value("N", values.whole(1)),
    help="Also give the share of N refits of resampled rows that have each branch and junction.",
)
@click.option(
    "--rows-output",
    metavar="FILE",
    help="Also write each row with its branch, arc length, distance and membership.",
)
@km_option
def curves(km: bool, root: tuple[str, ...], support: int | None, **flags: Any) -> None:
    """Write the points of each branch of the network of IN.

    OUT may also end in .geojson, or in .swc for a tree with radii. IN is CSV, TSV, Excel, Parquet,
    .npy, .h5ad or .swc, or - for standard input. The ridge has dimension 1.
    """
    beliefs = {name: flags.pop(name) for name in ("threshold", "topology")}
    beliefs["background"] = flags.pop("background") != "no"
    request = Request.of(flags)
    from nbbgeo.cli.curves import write_network

    write_network(request, km, beliefs, root, support)
