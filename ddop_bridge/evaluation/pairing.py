"""Finding which parse belongs to which gold tree, or the first place where the two part ways."""

from collections.abc import Iterator

from ddop_bridge.evaluation.entries import EMPTY_TREE, Entry, Trees
from ddop_bridge.evaluation.parameters import Parameters
from ddop_bridge.support.errors import DdopError

Pairing = list[tuple[Entry, Entry]]

_CONTEXT_WORDS = 4


def paired(gold: Trees, parses: Trees, parameters: Parameters) -> Pairing:
    """Each gold tree with a parse of the same words, or with an empty one."""
    for pairing in _pairings(gold, parses):
        if _first_mismatch(pairing, parameters) is None:
            return pairing
    raise _disagreement(gold, parses, parameters)


def paired_like_evalb(gold: Trees, parses: Trees, parameters: Parameters) -> Pairing:
    """Line by line where the files allow it. The words may differ."""
    gold_lines, parse_lines = gold.by_line or [], parses.by_line or []
    has_own_lines = len({entry.place for entry in gold.entries}) == len(gold.entries)
    if has_own_lines and len(gold_lines) == len(parse_lines) > 0:
        return list(zip(gold_lines, parse_lines, strict=True))
    for pairing in _pairings(gold, parses):
        return pairing
    # These trees still have their traces, so their words cannot show where one is missing.
    raise DdopError(
        f"{_counts(gold, parses)}; to see the first difference, score them without --evalb"
    )


def _pairings(gold: Trees, parses: Trees) -> Iterator[Pairing]:
    """The readings under which the numbers agree, the plainest first."""
    if len(parses.entries) == len(gold.entries):
        yield list(zip(gold.entries, parses.entries, strict=True))
    # `ddop prepare --words` prints no sentence for an empty gold tree.
    if len(parses.entries) == sum(map(_has_words, gold.entries)):
        remaining = iter(parses.entries)
        yield [
            (entry, next(remaining) if _has_words(entry) else Entry(EMPTY_TREE, parses.name))
            for entry in gold.entries
        ]
    # A blank line answers a blank line in `ddop parse`, and means failure in some other parsers.
    if parses.by_line and len(parses.by_line) == len(gold.entries):
        yield list(zip(gold.entries, parses.by_line, strict=True))
    # CoNLL-U has no empty sentence, so there a failure shows as a number that is passed over.
    # The last must be there, or a file that was cut short would pass.
    numbers = list(parses.numbers)
    if len(numbers) == len(parses.entries) and numbers[-1:] == [len(gold.entries)]:
        by_number = dict(zip(numbers, parses.entries, strict=True))
        if numbers == sorted(by_number) and numbers[0] > 0:
            yield [
                (
                    entry,
                    by_number.get(number, Entry(EMPTY_TREE, f"{parses.name}, sent_id {number}")),
                )
                for number, entry in enumerate(gold.entries, 1)
            ]


def _has_words(entry: Entry) -> bool:
    return bool(entry.tree.ends)


def _disagreement(gold: Trees, parses: Trees, parameters: Parameters) -> DdopError:
    for pairing in _pairings(gold, parses):
        return DdopError(_first_mismatch(pairing, parameters))
    difference = _first_mismatch(list(zip(gold.entries, parses.entries, strict=False)), parameters)
    if difference is None:
        if len(gold.entries) > len(parses.entries):
            extra, lack = gold.entries[len(parses.entries)], "this tree has no parse"
        else:
            extra, lack = parses.entries[len(gold.entries)], "this parse has no gold tree"
        difference = f"{extra.place}: {lack}: {_excerpt(extra.tree.leaves(), 0)}"
    return DdopError(f"{_counts(gold, parses)}. The first difference:\n{difference}")


def _counts(gold: Trees, parses: Trees) -> str:
    return (
        f"the numbers of trees differ: {len(gold.entries)} in {gold.name}, "
        f"{len(parses.entries)} in {parses.name}"
    )


def _first_mismatch(pairing: Pairing, parameters: Parameters) -> str | None:
    for sentence, (gold, parse) in enumerate(pairing, 1):
        wanted, found = gold.tree.leaves(), parse.tree.leaves()
        position = parameters.first_difference(wanted, found) if wanted and found else None
        if position is not None:
            return (
                f"{parse.place}: the words of sentence {sentence} differ from the gold tree's: "
                f"word {position + 1} is {_word(found, position)}, "
                f"but {_word(wanted, position)} in {gold.place}\n"
                f"  gold:  {_excerpt(wanted, position)}\n  parse: {_excerpt(found, position)}"
            )
    return None


def _word(words: list[str], position: int) -> str:
    return repr(words[position][:60]) if position < len(words) else "missing"


def _excerpt(words: list[str], position: int) -> str:
    start, end = max(position - _CONTEXT_WORDS, 0), position + _CONTEXT_WORDS + 1
    text = " ".join(word[:60] for word in words[start:end]) or "(no words)"
    return ("... " if start else "") + text + (" ..." if end < len(words) else "")
