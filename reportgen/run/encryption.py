"""A PDF that opens only with its password."""

import io
import stringprep
import unicodedata

from reportgen.errors import InputError, Problem

_MAX_BYTES = 127
# What SASLprep (RFC 4013) drops, changes or forbids. PDF asks for it, but only some readers apply it.
_UNSAFE = [getattr(stringprep, f"in_table_{name}") for name in "a1 b1 c12 c21_c22 c3 c4 c5 c6 c7 c8 c9".split()]


def check_password(password: str) -> None:
    """Refuse one that would open the PDF in some readers only. No message quotes it."""
    right_to_left = [stringprep.in_table_d1(letter) for letter in password]
    if not password:
        cause = "expected some text"
    elif unicodedata.normalize("NFKC", password) != password or any(any(map(test, password)) for test in _UNSAFE):
        cause = (
            "PDF readers disagree on one of its characters, such as a full-width letter, a separate accent, an emoji "
            "or a no-break space; use ordinary letters, digits and punctuation"
        )
    elif any(right_to_left) and (
        not (right_to_left[0] and right_to_left[-1]) or any(map(stringprep.in_table_d2, password))
    ):
        cause = "some PDF readers refuse one that mixes directions of writing; use one script from start to end"
    elif len(password.encode()) > _MAX_BYTES:
        cause = f"a PDF's password has at most {_MAX_BYTES} bytes, and a letter outside A to Z takes two or more"
    else:
        return
    raise InputError(Problem("password", cause))


def encrypted(pdf: bytes, password: str) -> bytes:
    """AES-256, by qpdf."""
    import pikepdf

    result = io.BytesIO()
    with pikepdf.open(io.BytesIO(pdf)) as document:
        # PDF/A forbids encryption, so the copy must not claim to be one.
        del document.Root.Metadata
        document.save(result, encryption=pikepdf.Encryption(user=password, owner=password, R=6, aes=True))
    return result.getvalue()
