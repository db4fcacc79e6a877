"""The ``nbbgeo`` command. Nothing slow is imported until a command has work to do."""

import atexit
import gc
import os
import sys
import threading
from collections.abc import Sequence

import click
from tqdm import tqdm

from nbbgeo.cli import signals
from nbbgeo.cli.commands import nbbgeo
from nbbgeo.cli.messages import in_flags, show
from nbbgeo.errors import NbbgeoError

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return 0 if it succeeds, 2 for bad input, or 1 if the system fails it."""
    if arguments is None:  # The process is ours.
        # Imports and the compiler make a million objects that all live on. Searching them for
        # cycles, again and again and once more at the exit, would take a quarter of a short run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    # Arrow's own allocator, which pandas starts, reserves 1 GB of any cap on the address space.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # tqdm's own lock is a named semaphore, whose leak Python reports after a signal.
    tqdm.set_lock(threading.RLock())
    with signals.ending_at_once():
        try:
            return nbbgeo.main(arguments, "nbbgeo", standalone_mode=False) or 0
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except NbbgeoError as error:
            show(f"Error: {in_flags(str(error))}")
            return 2
        except MemoryError:
            show("Error: The memory ran out. Use fewer rows or --columns, or a larger machine.")
            return 2
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            show(f"Error: {place}{error.strerror or error}.")
            return 1
        finally:
            _release_stdout()


def _release_stdout() -> None:
    """Drop output that nobody can take, or Python would complain of it on the way out."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
