"""A model as a plain PCFG, its files for other parsers, and their derivations back to ours."""

# Each entry takes a `PlainGrammar` and gives `GrammarFiles`.
EXPORT_FORMATS = {
    "bitpar": "transform.formats:bitpar",
    "lopar": "transform.formats:lopar",
    "discodop": "transform.formats:discodop",
}
