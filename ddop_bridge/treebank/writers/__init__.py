"""One module per format that trees can be written in. `treebank.formats.WRITERS` lists them.

Each has a file's `SUFFIX`, `HEADER` and `FOOTER`, and `write(tree, losses)`, which gives the text
of one sentence and counts in `losses` what the format cannot hold.
"""
