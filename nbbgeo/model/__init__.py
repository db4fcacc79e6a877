"""The one fit, its frozen record, and the file that holds it."""
