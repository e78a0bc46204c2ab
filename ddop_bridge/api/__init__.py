"""The verbs behind the public names of the package and behind the commands."""
