"""A parse as a line of text."""

import json
import math

from ddop_bridge.api.result import Parse, extra_keys_of
from ddop_bridge.treebank.sentences import Sentence

# Some readers take these for line ends.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


def json_line(sentence: Sentence, parse: Parse) -> str:
    def finite(number: float) -> float | None:
        return number if math.isfinite(number) else None

    record: dict[str, object] = {
        "line": sentence.line,
        "words": sentence.words,
        "tree": str(parse),
        "probability": parse.probability,
        "log_probability": finite(parse.log_probability),
        "sentence_log_probability": finite(parse.sentence_log_probability),
        "fallback": parse.fallback,
        "confidence": parse.confidence,
        "brackets": [one._asdict() | vars(one) for one in parse.brackets],
    }
    if sentence.offsets is not None:
        record["offsets"] = sentence.offsets
    record |= extra_keys_of(parse)
    if parse.summed_derivations is not None:
        record["summed_derivations"] = parse.summed_derivations
    return json.dumps(record, ensure_ascii=False).translate(_LINE_BREAKS) if sentence.words else ""
