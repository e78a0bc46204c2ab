"""A baseline for splitting text: NLTK's untrained Punkt and Penn rules, with more punctuation."""

import re
from collections.abc import Iterable, Iterator

from nltk.tokenize.destructive import NLTKWordTokenizer
from nltk.tokenize.punkt import PunktLanguageVars, PunktParameters, PunktSentenceTokenizer

# Without their last period. Punkt finds initials and numbers by itself.
_ABBREVIATIONS = (
    "mr mrs ms dr prof st jr sr gen gov sen rep rev mt inc corp co ltd vs cf al e.g i.e "
    "approx fig figs eq vol pp u.s u.k u.n a.m p.m ph.d jan feb aug sept oct nov dec "
    "z.b bzw ca d.h nr u.a vgl bijv o.a dhr mevr t.d m.a o.fl þ.e"
)
_ENDS_SENTENCE = re.compile(r"""[.!?؟۔।。！？]["'”’»)\]」]*$""")
_AFTER_UNSPACED_END = re.compile(r"(?<=[。！？؟])(?![。！？؟!?」』»”\")])")
_OTHER_PUNCTUATION = re.compile(r"[،؛؟۔।。、，！？：；「」『』（）…—]")
_INNER_APOSTROPHE = re.compile(r"(?<=\w)’(?=\w)")
_SPACE_INSIDE_WORD = re.compile(r"[^\S \t]")
# Shorter lines without final punctuation are headings or list items, not wrapped prose.
_WRAPPED_LINE = 50
_HELD_CHARACTERS = 20_000


class _SentenceEnds(PunktLanguageVars):
    sent_end_chars = (".", "?", "!", "۔", "।")
    re_boundary_realignment = re.compile(r"""["'”’»)\]}]+?(?:\s+|(?=--)|$)""", re.MULTILINE)


def split_text(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[list[str], int]]:
    """The words of each sentence, with the line on which it starts."""
    parameters = PunktParameters()
    parameters.abbrev_types = set(_ABBREVIATIONS.split())
    punkt = PunktSentenceTokenizer(parameters, lang_vars=_SentenceEnds())
    for line, passage in _passages(lines, parameters.abbrev_types):
        for start, stop in punkt.span_tokenize(passage):
            for sentence in _AFTER_UNSPACED_END.split(passage[start:stop]):
                if sentence.strip():
                    yield split_words(sentence), line + passage.count("\n", 0, start)


def split_words(sentence: str) -> list[str]:
    """Penn Treebank tokens, each spelled as it was typed."""
    typed = _OTHER_PUNCTUATION.sub(r" \g<0> ", sentence.strip().replace("\n", " "))
    # NLTK gets a copy of the same length, in which it will split at the right places.
    plain = _SPACE_INSIDE_WORD.sub("_", _INNER_APOSTROPHE.sub("'", typed))
    typed = re.sub(r"[ \t]", "", typed)
    words = []
    position = 0
    for token in NLTKWordTokenizer().tokenize(plain):
        length = 1 if token in ("``", "''") and typed[position] == '"' else len(token)
        words.append(typed[position : position + length])
        position += length
    return [word for word in words if word.strip()]


def _passages(
    lines: Iterable[tuple[int, str]], abbreviations: set[str]
) -> Iterator[tuple[int, str]]:
    """Join the lines that a sentence runs across."""
    first, held, last = 0, "", ""
    for number, line in lines:
        line = line.strip()
        goes_on = line and (line[0].islower() or len(last) >= _WRAPPED_LINE or last[-1:] in ",.")
        if held and not goes_on:
            yield first, held
            held = ""
        if not line:
            continue
        first, held, last = (first, f"{held}\n{line}", line) if held else (number, line, line)
        is_abbreviation = line.split()[-1].lower().removesuffix(".") in abbreviations
        if (_ENDS_SENTENCE.search(line) and not is_abbreviation) or len(held) > _HELD_CHARACTERS:
            yield first, held
            held = ""
    if held:
        yield first, held
