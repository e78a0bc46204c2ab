"""Data-Oriented Parsing."""

__version__ = "0.1.0"
