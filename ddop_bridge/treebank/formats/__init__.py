"""One module per file format, each with `recognises(head)` and `read(document)`."""

# Detection tries them in this order.
FORMATS = {
    "pertreebank": "treebank.formats.pertreebank",
    "tiger": "treebank.formats.tiger",
    "alpino": "treebank.formats.alpino",
    "export": "treebank.formats.export",
    "conllu": "treebank.formats.conllu",
    "brackets": "treebank.formats.brackets",
}
