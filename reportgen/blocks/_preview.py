"""How blocks look inside Jupyter. Reports are drawn from the templates, not from this."""

import base64
from html import escape
from typing import Any


def preview(items: list[dict[str, Any]]) -> str:
    # The class keeps MathJax away from a user's dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_item, items))}</div>'


def _cells(tag: str, cells: list[Any]) -> str:
    texts = [cell if isinstance(cell, str) else "(resolved in the report)" for cell in cells]
    return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"


def _item(item: dict[str, Any]) -> str:
    match item:
        case {"kind": "finding" | "note", "text": text, "lead": lead}:
            return f"<p><b>{escape(lead)}</b> {escape(text)}</p>"
        case {"kind": "table", "caption": caption, "columns": columns, "rows": rows, "notes": notes}:
            spans = "".join(f'<th colspan="{span["count"]}">{escape(span["label"])}</th>' for span in item["spans"])
            head = f"<tr>{spans}</tr>" + _cells("th", [column["label"] for column in columns])
            body = "".join(_cells("td", row["cells"]) for row in rows)
            return f"<p><b>{escape(caption)}</b></p><table>{head}{body}</table><small>{escape(' '.join(notes))}</small>"
        case {"kind": "figure", "svg": svg, "alt": alt, "caption": caption}:
            source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
            return f'<img style="background:white" src="{source}" alt="{escape(alt)}"><p><b>{escape(caption)}</b></p>'
        case {"kind": "facts", "pairs": rows} | {"kind": "tiles", "entries": rows}:
            return f"<table>{''.join(_cells('td', row) for row in rows)}</table>"
        case {"kind": "bars", "names": names, "rows": rows}:
            body = "".join(_cells("td", [row["label"], *row["cells"]]) for row in rows)
            return f"<table>{_cells('th', ['', *names])}{body}</table>"
        case {"kind": "panel", "title": title, "blocks": blocks}:
            return f"<h3>{escape(title)}</h3>{preview(blocks)}"
        case {"kind": "cover", "title": title, "label": label, "banner": banner}:
            return f"<p><b>{escape(banner)}</b></p><h1>{escape(title)}</h1><p>{escape(label)}</p>"
        case {"kind": "markdown", "source": source}:
            return f'<p style="white-space:pre-wrap">{escape(source)}</p>'
        case {"kind": "omitted", "what": what, "why": why}:
            return f"<p><i>Left out: {escape(what)}. {escape(why)}</i></p>"
    return ""
