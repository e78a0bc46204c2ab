"""Formats that we do not read, told apart so that an error can name the true cause."""

import re

_LEAF = re.compile(r"\([^\s()<:]+\s+[^\s():\"][^\s()]*\)")
# Each of these would pass for damaged brackets.
_LOOKALIKES = {
    "CCG derivations": r"[({]<[TL] \S+ [^<>\n]*>",
    "CGEL trees": r":t \"[^\"\n]*\"[\s)]",
    "AMR graphs": r"\(\w+ / [^\s()]+\s+:[\w-]+\s",
    "DELPH-IN derivations": r"\(\d+ \S+ -?[\d.e-]+ \d+ \d+\s+\(",
    "RST discourse trees": r"\(\s*(Root|Nucleus|Satellite) \((span|leaf) \d",
}
_CONLL_2009 = re.compile(r"(?m)^1(\t[^\t\n]+){5}(\t[^\t\n\d][^\t\n]*){2}\t\d+\t[\d_]+\t")
_JSON = re.compile(r"""\s*(\[\s*)*\{\s*["']""")
# With a line break, and not ^, the search need not stop at every character.
_BRACKETED_LINE = re.compile(r"\n[ \t]*(<[^<>\n]*>[ \t]*)?\(\s*[^\s()<]*\s*\(")


def lookalike(head: str, resembled: str | None) -> str | None:
    """What the file really holds, if it is not in the format of ours that it `resembled`."""
    head = head[:8000]
    if resembled == "conllu" and _CONLL_2009.search(head):
        return "the columns of CoNLL-2009"
    if resembled not in ("brackets", None):
        return None
    for name, pattern in _LOOKALIKES.items():
        if (found := re.findall(pattern, head)) and len(found) > len(_LEAF.findall(head)):
            return name
    return "JSON" if _JSON.match(head) else None


def is_markup(head: str) -> bool:
    """Whether the file is XML or SGML, with no bracketed trees between its tags."""
    return head.lstrip().startswith("<") and not _BRACKETED_LINE.search(f"\n{head}")
