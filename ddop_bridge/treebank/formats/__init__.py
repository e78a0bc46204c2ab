"""One module per file format, each with `recognises(head)` and `read(document)`."""

# Detection tries them in this order.
FORMATS = {
    "brackets": "treebank.formats.brackets",
}
