"""Which tests `make quick` leaves out. It is read from their code, so that nobody has to keep a list."""

import inspect
from pathlib import Path

# To draw a report, to typeset one, or to start a kernel or a command.
COSTLY = {"executed", "render_pdf", "render_docx", "write_reports", "make_reports", "subprocess"}


def _names_in(code):
    return set(code.co_names).union(*(_names_in(inner) for inner in code.co_consts if inspect.iscode(inner)))


def is_costly(test, fixtures=()):
    """Whether the test names anything costly, itself or through the helpers and fixtures in this folder."""
    test = inspect.unwrap(getattr(getattr(test, "hypothesis", None), "inner_test", test))
    if "browser" in fixtures:
        return True
    waiting, seen = [test, *map(test.__globals__.get, fixtures)], set()
    while waiting:
        function = inspect.unwrap(waiting.pop())
        if not inspect.isfunction(function) or function in seen:
            continue
        seen.add(function)
        if Path(function.__code__.co_filename).is_relative_to(Path(__file__).parent):
            names = _names_in(function.__code__)
            if names & COSTLY:
                return True
            waiting += map(function.__globals__.get, names)
    return False
