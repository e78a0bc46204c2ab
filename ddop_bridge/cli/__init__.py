"""Thin commands. A module here imports heavy packages only inside its command."""

COMMANDS = {
    "demo": "cli.demo:demo",
    "inspect": "cli.inspect:inspect",
    "convert": "cli.convert:convert",
    "split": "cli.split:split",
    "prepare": "cli.prepare:prepare",
    "fragments": "cli.fragments:fragments",
    "train": "cli.train:train",
    "parse": "cli.parse:parse",
    "eval": "cli.evaluate:evaluate",
    "explain": "cli.explain:explain",
    "search": "cli.search:search",
    "export": "cli.export:export",
    "encode": "cli.encode:encode",
    "decode": "cli.decode:decode",
    "run": "cli.run:run",
    "info": "cli.info:info",
    "doctor": "cli.doctor:doctor",
}
