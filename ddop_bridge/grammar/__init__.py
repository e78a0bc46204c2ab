"""Estimators, the trained model and its file."""
