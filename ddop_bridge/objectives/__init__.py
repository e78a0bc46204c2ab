"""Derivations or a forest to one tree."""
