"""Recipes, sweeps and reports."""
