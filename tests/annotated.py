"""A tiny model-labelled treebank with crossing branches and functions, in discbracket."""

_FRONTED = (
    "(TOP (S (VP-OC (NP-OA (ART-NK 0=das) (NN-NK 1={})) (VVPP-HD 4={})) (VAFIN-HD 2=hat) "
    "(PPER-SB 3={})) ($. 5=.))"
)
_PLAIN = (
    "(TOP (S (PPER-SB 0={2}) (VAFIN-HD 1=hat) (VP-OC (NP-OA (ART-NK 2=das) (NN-NK 3={0})) "
    "(VVPP-HD 4={1}))) ($. 5=.))"
)
TREES = [
    shape.format(noun, verb, subject)
    for shape in (_FRONTED, _PLAIN)
    for noun, verb, subject in [
        ("Buch", "gelesen", "sie"), ("Haus", "gekauft", "er"), ("Buch", "gekauft", "sie"),
        ("Bild", "gesehen", "er"), ("Haus", "gesehen", "sie"), ("Bild", "gelesen", "er"),
    ]
]  # fmt: skip
SENTENCE = "das Haus hat er gelesen ."
EXPECTED = _FRONTED.format("Haus", "gelesen", "er")
