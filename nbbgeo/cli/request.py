"""What a command was asked to do, checked as far as can be before any slow work."""

import os
import stat
import sys
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import IO, Any

import click

from nbbgeo._files import as_path, check_writable, is_stream, same_file
from nbbgeo.cli.options import FIT, READING, Option
from nbbgeo.errors import InputError

STANDARD = "-"
"""The name of standard input or output."""

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_OF_THE_FIT = "lonlat", "periodic", "composition", "weights", "bounds", "depth", "height", "inputs"
"""The flags that name columns and shape the fit, so that a saved model has settled them."""


@dataclass(frozen=True)
class Request:
    """The shared flags. ``fit`` and ``reading`` are arguments of the estimator and the reader."""

    source: str | None
    fit: dict[str, Any]
    reading: dict[str, Any]
    output: str | None = None
    plot: str | None = None
    columns: list[str] | None = None
    carry: list[str] | None = None
    lonlat: list[str] | None = None
    periodic: list[tuple[str, float]] | None = None
    composition: list[str] | None = None
    weights: str | None = None
    save_model: str | None = None
    model: str | None = None
    seed: int | None = None
    jobs: int | None = None
    scheduler: str | None = None
    quiet: bool = False
    groups: str | None = None
    bounds: list[Any] | None = None
    depth: tuple[str, str] | None = None
    height: tuple[str, str] | None = None
    rows_output: str | None = None
    inputs: list[str] | None = None

    @classmethod
    def of(cls, flags: dict[str, Any]) -> "Request":
        """Return the request that the current command's flags make, if it is a sound one."""
        given = {name: value for name, value in flags.items() if value is not None}
        sections: dict[str, dict[str, Any]] = {FIT: {}, READING: {}}
        for param in click.get_current_context().command.params:
            if isinstance(param, Option) and param.section in sections and param.name in given:
                sections[param.section][param.name] = given.pop(param.name)
        if given.get("output") == STANDARD:
            del given["output"]
        request = cls(given.pop("source", None), sections[FIT], sections[READING], **given)
        request._check_flags()
        request._check_files()
        return request

    def _check_flags(self) -> None:
        if self.source is None and self.model is None:
            raise click.UsageError("Name a table as IN, or give - to read standard input.")
        settled = [*self.fit, *(name for name in _OF_THE_FIT if getattr(self, name))]
        if self.model and settled:
            flag = settled[0].removeprefix("n_").replace("_", "-")
            raise InputError(
                f"A saved model is fitted already, so --{flag} cannot "
                "change it. Leave out that flag, or leave out --model to fit again."
            )
        if self.source is None and (self.reading or self.columns or self.carry):
            raise InputError("Flags for reading a table are given, but no table. Name one as IN.")
        if (
            self.fit.get("bandwidth", "auto") not in ("auto", "global", "loo")
            and "oversmoothing" in self.fit
        ):
            raise InputError("--oversmoothing tunes the automatic --bandwidth. Give only one.")
        if self.plot is not None and not self.plot.lower().endswith(_PICTURES):
            raise InputError(f"Cannot draw {self.plot}. End the name in .png, .pdf, .svg or .jpg.")

    def _check_files(self) -> None:
        """Refuse to write where that would fail, or over an input or another output."""
        written = {"-o": self.output, "--plot": self.plot, "--save-model": self.save_model}
        written["--rows-output"] = self.rows_output
        outputs = {flag: as_path(name) for flag, name in written.items() if name is not None}
        for flag in outputs:
            check_writable(str(written[flag]))
        files = {flag: path for flag, path in outputs.items() if not is_stream(path)}
        for (first, a), (second, b) in combinations(files.items(), 2):
            if same_file(a, b):
                raise InputError(f"{first} and {second} both name {a}. Give each its own file.")
        folder = os.path.realpath(as_path(self.source or STANDARD))
        is_parquet = (self.output or "").lower().endswith((".parquet", ".pq"))
        if is_parquet and os.path.realpath(outputs["-o"]).startswith(folder + os.sep):
            raise InputError(f"-o {self.output} would join the input. Choose another folder.")
        inputs = [sys.stdin if self.source == STANDARD else self.source, self.model]
        taken = {_identity(source) for source in inputs} - {None}
        targets: dict[str, Any] = {f"{flag} {path}": path for flag, path in outputs.items()}
        if self.output is None:
            targets["Standard output"] = sys.stdout
        for name, target in targets.items():
            if _identity(target) in taken:
                raise InputError(f"{name} would write over the input. Choose another file.")


def _identity(file: str | os.PathLike[str] | IO[Any] | None) -> tuple[int, int] | None:
    """Return what tells an ordinary file from all others, whatever name or link leads to it."""
    with suppress(AttributeError, OSError, ValueError):
        named = isinstance(file, str | os.PathLike)
        status = os.stat(as_path(file) if named else file.fileno())  # type: ignore[arg-type,union-attr]
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None
