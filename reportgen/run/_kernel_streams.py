"""What a forked kernel prints to."""

from ipykernel.iostream import OutStream


class Stream(OutStream):
    """The stock stream waits for another thread at every flush, many times a cell, even with nothing to send."""

    _unsent = False

    def write(self, string: str) -> int | None:  # type: ignore[override]
        written = super().write(string)
        self._unsent = True
        return written

    def flush(self) -> None:
        if self._unsent:
            self._unsent = False
            super().flush()  # type: ignore[no-untyped-call]
