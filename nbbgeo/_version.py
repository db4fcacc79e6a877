"""The release number, read by the build and by saved models."""

__version__ = "0.2.0"
