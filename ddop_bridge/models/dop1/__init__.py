"""DOP1 with listed fragments: all the shallow ones, and a sample of deeper ones."""
