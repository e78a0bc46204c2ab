"""Drivers for other people's parsers, so that benchmarks can run them beside ours."""
