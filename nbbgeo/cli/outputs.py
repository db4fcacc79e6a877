"""Where results go: a table, in batches, and a picture."""

import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import click
import pandas as pd

from nbbgeo._files import as_path, atomic_write, is_stream
from nbbgeo._memory import in_bytes
from nbbgeo._parallel import Listener
from nbbgeo.cli.signals import ending_tidily
from nbbgeo.errors import InputError, TooLargeError
from nbbgeo.io import Table, write_table
from nbbgeo.io.writer import as_matrix, check_size, excel_text, output_format


class Output:
    """The file that ``-o`` names, or standard output."""

    def __init__(self, path: str | None) -> None:
        if path is None and sys.stdout is None:
            raise InputError("Standard output is closed. Name a file with -o.")
        self.path = path
        self.format = "csv" if path is None else output_format(path)
        self.is_typed = self.format not in ("csv", "tsv")

    def check_columns(self, table: Table) -> None:
        """Refuse, before the fit, carried columns that the format cannot hold."""
        if self.format == "npy":
            as_matrix(table.with_numbers(table.numbers[:1], [0], typed=True))
        if self.format == "excel":
            for cells in table.written.values():
                excel_text(max(map(str, cells), key=len))

    def check_room(self, n_rows: int, table: Table) -> None:
        """Refuse more rows than the format or the disk can hold."""
        check_size(self.format, n_rows, len(table.names))
        if self.path is None or is_stream(self.path):
            return
        least = 8 * n_rows * table.numbers.shape[1]
        free = shutil.disk_usage(os.path.dirname(os.path.realpath(as_path(self.path)))).free
        if 0 < free < least:  # Some network drives say that they have no room at all.
            raise TooLargeError(
                f"{n_rows:,} rows would take at least {in_bytes(least)}, but the disk of "
                f"{self.path} has {in_bytes(free)} free. {self._remedy()}"
            )

    def _remedy(self) -> str:
        """Say how the command that is running could do with less room."""
        context = click.get_current_context(silent=True)
        flags = {} if context is None else context.params
        if flags.get("rows_output") == self.path:
            return "Give --rows-output a file on another disk."
        fewer = "".join(f"ask for fewer --{n}, " for n in ("rows", "resamples") if n in flags)
        return f"Write to another disk, {fewer}or leave out -o to stream them to another program."

    def write(self, batches: Iterable[pd.DataFrame], n_rows: int, listener: Listener) -> bool:
        """Write the batches, and tell whether they were all taken: a pipe's reader may leave."""
        counted = _counted(batches, n_rows, listener)
        # The first batch may compile for a while, and Ctrl-C is quickest before a file is open.
        rows = chain([next(counted)], counted)
        try:
            if self.path is None:
                write_table(rows, sys.stdout.buffer)
            else:
                with ending_tidily():
                    write_table(rows, self.path)
        except OSError as error:
            if not self._is_closed_pipe(error):
                raise
            return False
        return True

    def _is_closed_pipe(self, error: OSError) -> bool:
        """Tell whether a pipe's reader has left. Windows calls that an invalid argument."""
        is_pipe = self.path is None or is_stream(self.path)
        on_windows = sys.platform == "win32" and is_pipe and error.errno == errno.EINVAL
        return on_windows or isinstance(error, BrokenPipeError)


def _counted(
    batches: Iterable[pd.DataFrame], n_rows: int, listener: Listener
) -> Iterator[pd.DataFrame]:
    done = 0
    for batch in batches:
        yield batch
        listener("Writing", done := done + len(batch), n_rows)


def draw(path: str, model: Any, picture: str = "overview", **layers: Any) -> None:
    """Save a picture of a model. No window opens, so no display is needed."""
    import matplotlib.pyplot as plt

    from nbbgeo import plot

    plt.switch_backend("agg")
    figure: Any = getattr(plot, picture)(model, **layers).figure
    try:
        with ending_tidily(), atomic_write(path) as file:
            figure.savefig(file, format=path.rpartition(".")[2].lower(), dpi=150)
    finally:
        plt.close(figure)
