"""PARSEVAL scores and their significance."""
