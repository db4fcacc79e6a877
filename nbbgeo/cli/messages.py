"""What goes to standard error, in the words of the command line."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click
from tqdm import tqdm

from nbbgeo.errors import NbbgeoError, NbbgeoWarning

_NEVER_PROSE = "dim|lonlat|n_jobs|n_leading|n_neighbors|n_resamples"
_ALSO_PROSE = (
    "algorithm|background|bandwidth|distance|groups|level|method|oversmoothing|periodic|refine|"
    "scale|target|topology|transport|uniform"
)
_ARGUMENT = re.compile(
    r"(?<!\w)'[^']*'(?!\w)|\S*[/\\]\S*|\S+\.[a-z]{2,7}\b"  # The user's own text and files stay.
    rf"|(?<![\w-])(?P<name>{_NEVER_PROSE}|{_ALSO_PROSE})"
    r"(=(?P<value>'\w+'|\"\w+\"|\w+(\.\w+)?)?|(?= must\b))"
    rf"|(?<![\w-])(?P<bare>{_NEVER_PROSE})\b"
)
_PHRASES = {
    r" \(n_features = \d+\)": "",
    r"(\d+) sample\(s\)": r"\1 row(s)",
    r"^X\b": "The table",
    r"\b(of|in|but) X\b(?!')": r"\1 the table",
    r"([Rr]aise|[Ll]ower|--\w+ or)( the)? bandwidth": r"\1 --bandwidth",
    r"with nbbgeo\.distributed\.$": "with nbbgeo.distributed, from Python.",
    r"^composition\b": "--composition",
    r"(Use|with) bounds\b": r"\1 --bounds",
    r"^given\b": "--given",
    r"out quantile, or take rows from sample\(.*": "out --quantile, or use augment --given.",
    r"Raise the novelty\b": "Raise --novelty",
    r"state their topology": "state their --topology",
    r"The membership from locate\(\)": "The membership",
    r"--lonlat\('([^']*)', '([^']*)'\)": r'--lonlat "\1,\2"',
    r"\bcarry=\['([^']*)'\]": r'--carry "\1"',
    r"closed=True": "--closed",
    r"([Rr]aise|[Ll]ower) the spacing": r"\1 --spacing",
    r"--uniform yes": "--uniform",
}


def in_flags(message: str) -> str:
    """Return a message of the library, with flags in the place of its Python arguments.

    >>> in_flags("n_neighbors=9 is too many. Use bandwidth='auto', or lower dim.")
    '--neighbors 9 is too many. Use --bandwidth auto, or lower --dim.'
    """

    def flag(match: re.Match[str]) -> str:
        if not (name := match["name"] or match["bare"]):
            return match[0]
        value = (match["value"] or "").strip("'\"")
        value = {"True": "yes", "False": "no"}.get(value, value)
        return f"--{name.removeprefix('n_')} {value}".strip()

    message = _ARGUMENT.sub(flag, message)
    for phrase, wording in _PHRASES.items():
        message = re.sub(phrase, wording, message)
    return message


@contextmanager
def verbatim() -> Iterator[None]:
    """Pass on errors from the work inside as they are: they name flags and columns already."""
    try:
        yield
    except NbbgeoError as error:
        refusal = click.ClickException(str(error))
        refusal.exit_code = 2  # type: ignore[misc]
        raise refusal from error


def show(text: str) -> None:
    """Write a line above any progress bar. Work goes on if nobody is reading."""
    if sys.stderr is not None:
        with suppress(OSError):
            tqdm.write(text, sys.stderr)


def warn(message: object) -> None:
    """Show a warning as a plain sentence."""
    show(f"Warning: {in_flags(str(message))}")


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Show each different warning from the work inside once, without its place in the source."""
    shown = set()

    def once(message: object, *_: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            warn(message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", NbbgeoWarning)
        warnings.showwarning = once  # type: ignore[assignment]
        yield
