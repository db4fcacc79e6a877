"""Tables as people keep them: read without a silent guess, and written without a loss."""

from nbbgeo.io.reader import read_table
from nbbgeo.io.table import Table
from nbbgeo.io.writer import write_table

__all__ = ["Table", "read_table", "write_table"]
