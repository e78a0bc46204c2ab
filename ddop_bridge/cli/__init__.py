"""Thin commands. A module here imports heavy packages only inside its command."""

COMMANDS = {
    "demo": "cli.demo:demo",
    "inspect": "cli.inspect:inspect",
    "split": "cli.split:split",
    "prepare": "cli.prepare:prepare",
    "fragments": "cli.fragments:fragments",
    "train": "cli.train:train",
    "parse": "cli.parse:parse",
    "eval": "cli.evaluate:evaluate",
    "explain": "cli.explain:explain",
    "search": "cli.search:search",
    "info": "cli.info:info",
}
