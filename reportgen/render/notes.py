"""notes.txt: what is meant for whoever ran the program, and not for the report's readers."""

import textwrap

from reportgen.render.document import Document


def notes_file(document: Document) -> bytes:
    cover = document.cover
    lines = [line for line in (cover["banner"], cover["title"], cover["label"]) if line]
    for topic, texts in document.notes.items():
        lines += ["", topic, "-" * len(topic)]
        for text in texts:
            first, *rest = text.split("\n")
            lines += textwrap.wrap(first, 100, initial_indent="* ", subsequent_indent="  ", break_long_words=False)
            for line in rest:
                lines += textwrap.wrap(line, 100, initial_indent="  ", subsequent_indent="  ", break_long_words=False)
    if not document.notes:
        lines += ["", "There is nothing to note."]
    return ("\n".join(lines) + "\n").encode()


def about_cells(notes: bytes) -> str | None:
    """For the terminal: how many of the notes name a cell."""
    count = notes.count(b"\n* Cell ")
    return f"notes.txt has {count} {'line' if count == 1 else 'lines'} about the notebook's cells" if count else None
