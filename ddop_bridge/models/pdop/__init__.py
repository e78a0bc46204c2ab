"""Parsimonious DOP (Zuidema 2007)."""
