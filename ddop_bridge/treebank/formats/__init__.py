"""One module per file format, each with `recognises(head)` and `read(document)`.

`read` gives a FullTree or a Fault for each sentence. Only `brackets`, for speed, gives Batches.
"""

# Detection tries them in this order.
FORMATS = {
    "pertreebank": "treebank.formats.pertreebank",
    "tiger": "treebank.formats.tiger",
    "alpino": "treebank.formats.alpino",
    "export": "treebank.formats.export",
    "conll2012": "treebank.formats.conll2012",
    "conllu": "treebank.formats.conllu",
    "discbracket": "treebank.formats.discbracket",
    "brackets": "treebank.formats.brackets",
}
