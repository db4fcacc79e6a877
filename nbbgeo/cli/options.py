"""The flags that the commands share, in the sections of their help."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import click

from nbbgeo.cli import values
from nbbgeo.cli.values import Value

GEOMETRY, FIT, READING, RUNNING = "Columns", "Fit", "Reading the table", "Models and running"


class Option(click.Option):
    """A flag that is listed under a heading."""

    def __init__(self, *flags: str, section: str, **settings: Any) -> None:
        super().__init__(flags, **settings)
        self.section = section


class Command(click.Command):
    """A command that reads a table or a model, and so takes the shared flags after its own."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.params = [*self.params, *_shared()]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections[param.section if isinstance(param, Option) else "Options"].append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _joined(kind: Callable[[list[Any]], Any]) -> dict[str, Any]:
    """Return the settings of a flag that takes a list, and may also be repeated."""

    def join(context: click.Context, param: click.Parameter, lists: Any) -> Any:
        return kind([item for items in lists for item in items]) if lists else None

    return {"multiple": True, "callback": join}


def _shared() -> list[click.Parameter]:
    output = (
        "Where to write: .csv, .tsv, .csv.gz, .xlsx, .parquet or .npy. "
        "By default, CSV goes to standard output."
    )
    return [
        click.Argument(["source"], metavar="IN", required=False),
        click.Option(["-o", "--output"], metavar="OUT", help=output),
        click.Option(["--plot"], metavar="FILE", help="Also draw a picture: .png, .pdf or .svg."),
        *(Option(*flag.split(), section=section, **settings) for section, flag, settings in _FLAGS),
    ]


def _flag(section: str, flag: str, help: str, **settings: Any) -> tuple[str, str, dict[str, Any]]:
    return section, flag, {"help": help, **settings}


_YES_OR_NO: dict[str, Any] = {
    "type": click.Choice(["auto", "yes", "no"]),
    "callback": lambda context, param, word: {"yes": True, "no": False}.get(word, word),
}

# fmt: off
_FLAGS = [
    _flag(GEOMETRY, "--columns", "The columns of the geometry: names, numbers from 1, or runs such "
          "as x1:x9. By default, all that hold measurements.",
          type=Value("A,B", values.names), **_joined(list)),
    _flag(GEOMETRY, "--carry", "Columns to keep out of the geometry, and copy to the output.",
          type=Value("A,B", values.names), **_joined(list)),
    _flag(GEOMETRY, "--lonlat", "Longitude and latitude, in degrees: work on the globe. Other "
          "columns then take part only if --columns or --periodic names them.",
          type=Value("LON,LAT", values.pair)),
    _flag(GEOMETRY, "--depth", "With --lonlat, a distance below the surface: in km, or as in z=m.",
          type=Value("COLUMN[=UNIT]", values.length_column)),
    _flag(GEOMETRY, "--height", "The same, above the surface. Units are km, m, mi and ft.",
          type=Value("COLUMN[=UNIT]", values.length_column)),
    _flag(GEOMETRY, "--periodic", "Columns that wrap round, as in hour=24,phi=2pi.",
          type=Value("COLUMN=PERIOD", values.periods), **_joined(list)),
    _flag(GEOMETRY, "--composition", "Positive parts of one whole: work on their ratios. Other "
          "columns then take part as they do with --lonlat.",
          type=Value("A,B,C", values.names), **_joined(list)),
    _flag(GEOMETRY, "--bounds", "The range of new values, as in age=0:120,dose=0:,score=none. "
          "By default each column keeps the kind that the summary names, and none frees it.",
          type=Value("COLUMN=LOW:HIGH|auto|none", values.bounds), **_joined(list)),
    _flag(GEOMETRY, "--inputs", "Columns of which the others are functions. They settle --dim.",
          type=Value("A,B", values.names), **_joined(list)),
    _flag(GEOMETRY, "--weights", "A column that says how much each row counts; 0 leaves it out.",
          metavar="COLUMN"),

    _flag(FIT, "--dim", "The ridge's dimension: 1 for curves, 2 for surfaces.",
          type=Value("D", values.whole(0), "auto")),
    _flag(FIT, "--bandwidth", "The kernel's width, in the columns' units. Wider is smoother.",
          type=Value("H", values.positive, "auto", "global", "coverage", "loo")),
    _flag(FIT, "--bw-adjust", "Multiply the automatic bandwidth, and leave all else automatic.",
          type=Value("F", values.positive)),
    _flag(FIT, "--oversmoothing", "The automatic bandwidth, in leave-one-out bandwidths.",
          type=Value("F", values.positive, "auto")),
    _flag(FIT, "--neighbors n_neighbors", "How many rows lend their noise to each row.",
          type=Value("K", values.whole(1), "auto", "unimodal")),
    _flag(FIT, "--scale", "Whether to divide columns by their standard deviations.",
          **_YES_OR_NO),
    _flag(FIT, "--refine", "Whether to move the ridge to the middle of the rows. By default, "
          "unless --bandwidth is given.", **_YES_OR_NO),
    _flag(FIT, "--transport", "How noise is carried along the ridge.  [default: frame]",
          type=click.Choice(["frame", "projected", "raw"])),
    _flag(FIT, "--distance", "Whether neighbours are nearest along the ridge, or in a straight "
          "line.  [default: geodesic]", type=click.Choice(["geodesic", "euclidean"])),
    _flag(FIT, "--leading n_leading", "With many columns, keep only this many directions of the "
          "noise, and the length of the rest.", type=Value("C", values.whole(0))),
    _flag(FIT, "--algorithm", "How the density is summed.",
          type=click.Choice(["auto", "direct", "grid", "tree", "subspace"])),

    _flag(READING, "--missing", "What to do about rows with missing values.  [default: keep]",
          type=click.Choice(["keep", "drop", "error"])),
    _flag(READING, "--na", "More marks of a missing value, such as -999.",
          type=Value("MARK,MARK", values.names), **_joined(list)),
    _flag(READING, "--separator", "One character, or comma, semicolon, tab, pipe or space.",
          metavar="SEP"),
    _flag(READING, "--decimal", "The decimal mark.", metavar="point|comma",
          type=click.Choice(["point", "comma", ".", ","])),
    _flag(READING, "--header/--no-header", "Whether the first row names the columns.",
          default=None),
    _flag(READING, "--skip", "Lines to leave out, by their numbers, as in 1-3,7.",
          type=Value("LINES", values.lines), **_joined(values.Lines)),
    _flag(READING, "--encoding", "The text's encoding, such as cp1251.", metavar="NAME"),
    _flag(READING, "--sheet", "An Excel sheet's name, or its number from 1.", metavar="NAME"),
    _flag(READING, "--use-rep", "The embedding in an .h5ad file's obsm, or X.  [default: X_pca]",
          metavar="KEY"),

    _flag(RUNNING, "--save-model", "Also save the fitted model.", metavar="FILE"),
    _flag(RUNNING, "--model", "Use a saved model, and do not fit. IN may then be left out.",
          metavar="FILE"),
    _flag(RUNNING, "--seed", "The seed of all that is random.  [default: 0]",
          type=Value("N", values.whole(0))),
    _flag(RUNNING, "--jobs", "The number of threads.  [default: all cores]",
          type=Value("N", values.whole(1))),
    _flag(RUNNING, "--scheduler", "Find the ridge on the workers of this Dask scheduler.",
          metavar="ADDRESS"),
    _flag(RUNNING, "-q --quiet", "Show only warnings and errors.", is_flag=True),
]
# fmt: on

km_option = click.option("--km", is_flag=True, help="With --lonlat, give lengths in kilometres.")
"""For the commands that give lengths."""
