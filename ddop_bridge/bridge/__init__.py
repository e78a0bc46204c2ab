"""A model as a plain PCFG, its files for other parsers, and their derivations back to ours."""

# Each entry takes a `PlainGrammar` and gives `GrammarFiles`.
EXPORT_FORMATS = {
    "bitpar": "bridge.formats:bitpar",
    "lopar": "bridge.formats:lopar",
    "discodop": "bridge.formats:discodop",
}
