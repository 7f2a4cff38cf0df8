"""American spelling for the standing text, which is written in British."""

import re
from collections.abc import Callable, Iterable

_STEMS = {
    **{f"{stem}is": f"{stem}iz" for stem in ("random", "summar", "standard", "maxim", "minim", "optim")},
    "analys": "analyz",
}
_WORDS = {
    **{stem + end: us + end for stem, us in _STEMS.items() for end in ("e", "ed", "ing", "ation")},
    **{f"favour{end}": f"favor{end}" for end in ("", "s", "ed", "ing", "able")},
    **{f"sceptic{end}": f"skeptic{end}" for end in ("", "s", "al", "ism")},
    **{f"colour{end}": f"color{end}" for end in ("", "s", "ed")},
    "centre": "center",
    "centres": "centers",
    "centred": "centered",
    "grey": "gray",
    "judgement": "judgment",
    "modelling": "modeling",
    "analogue": "analog",
    "learnt": "learned",
    "towards": "toward",
    "afterwards": "afterward",
    "enrolment": "enrollment",
}
# A word that is part of a trial file's key, such as data.subjects.randomised, keeps its spelling.
_BRITISH = re.compile(rf"(?<!\w\.)\b({'|'.join(_WORDS)})\b", re.IGNORECASE)


def at_risk(texts: Iterable[str]) -> list[str]:
    """Those of a user's texts that a change of spelling would touch."""
    return sorted({text for text in texts if _BRITISH.search(text)})


def _american(word: re.Match[str]) -> str:
    changed = _WORDS[word[0].lower()]
    return changed.capitalize() if word[0][0].isupper() else changed


def americaniser(verbatim: Iterable[str]) -> Callable[[str], str]:
    """Changes the spelling of a text, but for the user's own words in it, whole, wrapped or cut short."""
    kept = sorted({form for text in verbatim for form in (text, text[:1].upper() + text[1:])}, key=len, reverse=True)
    theirs = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, kept)) or '(?!)'})(?!\w)")

    def changed(text: str) -> str:
        if not _BRITISH.search(text) or any(text.removesuffix("…") in whole for whole in kept):
            return text
        head, cut, tail = text.partition("…")
        for at in range(1, len(head) - 2) if cut else ():
            if any(whole.startswith(head[at:]) for whole in kept):
                return changed(head[:at]) + head[at:] + cut + changed(tail)
        pieces = theirs.split(text)
        pieces[::2] = [_BRITISH.sub(_american, piece) for piece in pieces[::2]]
        return "".join(pieces)

    return changed
