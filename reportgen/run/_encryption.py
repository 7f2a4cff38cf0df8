"""A PDF that opens only with its password."""

import io


def encrypted(pdf: bytes, password: str) -> bytes:
    """AES-256, by qpdf."""
    import pikepdf

    result = io.BytesIO()
    with pikepdf.open(io.BytesIO(pdf)) as document:
        # PDF/A forbids encryption, so the copy must not claim to be one.
        del document.Root.Metadata
        document.save(result, encryption=pikepdf.Encryption(user=password, owner=password, R=6, aes=True))
    return result.getvalue()
