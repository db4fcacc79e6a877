"""The release number, read by the build and by saved models."""

__version__ = "0.3.0"
