"""The commands and their help. Each imports its work only once its flags have been checked."""

from typing import Any

import click

from nbbgeo._version import __version__
from nbbgeo.cli import values
from nbbgeo.cli.mesh import mesh
from nbbgeo.cli.network import curves
from nbbgeo.cli.options import Command, km_option
from nbbgeo.cli.request import Request
from nbbgeo.cli.values import Value

_groups = click.option(
    "--groups",
    metavar="COLUMN",
    help="A column that names independent units, such as subjects or laps.",
)


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    invoke_without_command=True,
)
@click.version_option(__version__, message="%(prog)s %(version)s")
@click.pass_context
def nbbgeo(context: click.Context) -> None:
    """Find the ridge of a table, and make new rows that keep its shape.

    \b
      nbbgeo demo
      nbbgeo augment data.csv -o new.csv --plot new.png
      nbbgeo augment --help
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


@nbbgeo.command()
@click.option(
    "-o",
    "--output",
    metavar="FOLDER",
    default="nbbgeo-demo",
    show_default=True,
    help="Where to write.",
)
def demo(output: str) -> None:
    """Make a small table, augment it, and draw the result."""
    from nbbgeo.cli import jobs

    jobs.demo(output)


@nbbgeo.command(cls=Command, short_help="Move each row onto the ridge.")
@click.option("--coordinates", is_flag=True, help="Also give each row's place within the shape.")
@click.option(
    "--local-scales", is_flag=True, help="Also give the bandwidth, noise and dimension at each row."
)
@click.option("--score", is_flag=True, help="Also give each row's log density: low is unusual.")
@km_option
def ridge(km: bool, coordinates: bool, local_scales: bool, score: bool, **flags: Any) -> None:
    """Write the ridge point of each row of IN, and then its status.

    On a ridge of dimension 1, each row also gets the number of its curve and its arc length
    along it. IN is CSV, TSV, Excel, Parquet or .npy, or - for standard input.
    """
    request = Request.of(flags)
    from nbbgeo.cli import jobs

    jobs.ridge(request, km, coordinates, local_scales, score)


nbbgeo.add_command(mesh)

nbbgeo.add_command(curves)


@nbbgeo.command(cls=Command, short_help="Make new rows that keep the table's shape.")
@click.option(
    "--rows",
    type=Value("M", values.whole(1)),
    help="How many rows to make. By default, one for each row and each of its neighbours.",
)
@click.option(
    "--novelty",
    type=Value("S", values.zero_to_one, "auto"),
    help="From 0, a real row's own noise, to 1, fresh noise. By default, the least that makes "
    "rows as new as fresh data.",
)
@click.option("--paper", is_flag=True, help="Write the rows of the paper's Algorithm 1.")
@click.option(
    "--fill", is_flag=True, help="Move rows along the ridge even with --paper or --novelty 0."
)
@click.option(
    "--given",
    type=Value("COLUMN=VALUE", values.condition),
    multiple=True,
    help="A number or a category that all new rows have. Repeat it for more columns.",
)
def augment(
    rows: int | None, novelty: Any, paper: bool, fill: bool, given: Any, **flags: Any
) -> None:
    """Write new rows: each is a ridge point of IN, plus noise like that of the rows beside it.

    Columns keep their kinds, such as whole numbers and signs. Text, dates and identifiers are
    copied from a real row. IN is CSV, TSV, Excel, Parquet or .npy, or - for standard input.
    """
    if paper and (novelty is not None or flags["bounds"] is not None):
        raise click.UsageError("--paper neither mixes nor bounds. Drop --novelty and --bounds.")
    if given and (paper or fill or novelty not in (None, "auto")):
        raise click.UsageError("--given draws rows afresh. Drop --paper, --novelty and --fill.")
    request = Request.of(flags)
    from nbbgeo.cli import jobs

    jobs.augment(request, rows, fill, "auto" if novelty is None else novelty, paper, given)


@nbbgeo.command(cls=Command, short_help="Fill in the missing numbers.")
@click.option(
    "--quantile",
    type=Value("P", values.share),
    help="Give this quantile of each missing number, and not its mean.",
)
def impute(quantile: float | None, **flags: Any) -> None:
    """Write IN with each missing number's mean, given the rest of its row.

    Missing text stays missing. IN is CSV, TSV, Excel, Parquet or .npy, or - for standard input.
    """
    if flags["missing"] in ("drop", "error"):
        raise click.UsageError("impute keeps the rows with gaps, and fills them. Drop --missing.")
    request = Request.of(flags)
    from nbbgeo.cli import jobs

    jobs.impute(request, quantile)


@nbbgeo.command(cls=Command, short_help="Give a confidence set for the ridge.")
@click.option(
    "--level", type=Value("P", values.share), default=0.9, show_default=True, help="The coverage."
)
@click.option(
    "--target",
    type=Value("QUANTILE", values.share, "mean", "mode"),
    default="mean",
    show_default=True,
    help="What to cover: the middle of the noise, its peak, or a quantile of it.",
)
@click.option(
    "--method",
    type=click.Choice(["local", "pooled", "bootstrap"]),
    default="local",
    show_default=True,
    help="Only local is calibrated. The others are the paper's set and the classical one.",
)
@click.option("--uniform", is_flag=True, help="Cover the whole ridge at once, not point by point.")
@click.option(
    "--resamples",
    "n_resamples",
    type=Value("B", values.whole(2)),
    default=200,
    show_default=True,
    help="For the pooled and bootstrap methods.",
)
@_groups
@km_option
def confidence(km: bool, **flags: Any) -> None:
    """Write the centre and the radius of a confidence set at the ridge point of each row of IN.

    Here a number as --neighbors is the number of rows behind each section of the set. IN is CSV,
    TSV, Excel, Parquet or .npy, or - for standard input.
    """
    names = ["level", "target", "method", "uniform", "n_resamples"]
    if isinstance(flags["n_neighbors"], int):
        names.append("n_neighbors")
    arguments = {name: flags.pop(name) for name in names}
    request = Request.of(flags)
    from nbbgeo.cli import jobs

    jobs.confidence(request, km, **arguments)


@nbbgeo.command(cls=Command, short_help="Make bootstrap replicates of the table.")
@click.option(
    "--resamples",
    type=Value("B", values.whole(1)),
    default=1,
    show_default=True,
    help="How many replicates to write, one after another.",
)
@_groups
def resample(resamples: int, **flags: Any) -> None:
    """Write bootstrap replicates of IN, numbered in a last column.

    They vary as new tables would, which the rows of augment do not. IN is CSV, TSV, Excel, Parquet
    or .npy, or - for standard input.
    """
    request = Request.of(flags)
    from nbbgeo.cli.replicates import write_replicates

    write_replicates(request, resamples)
