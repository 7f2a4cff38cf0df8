"""Markdown and HTML as headings, prose, tables and pictures, with nothing left in them that loads or runs."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote, unquote

from reportgen.blocks import Json
from reportgen.render import _pandoc
from reportgen.render._frames import as_table, marked_ids
from reportgen.render._outputs import image, not_shown, remark
from reportgen.render._pandoc import NO_ATTRIBUTES, Ast, readable

_LINK_SCHEMES = ("https://", "http://", "mailto:")
_ACTIVE = re.compile(r"<(script|iframe|object|embed|video|audio|canvas)\b(?! type=\"math/tex)", re.IGNORECASE)
_UNSEEN = re.compile(r"<(style|script)\b(?! type=\"math/tex).*?</\1\s*>", re.DOTALL | re.IGNORECASE)
_RAISED_BY_STYLE = re.compile(r"footnote_marks|vertical-align: *super")
_DATA_URI = re.compile(r"data:([^;,]+);base64,(.*)", re.DOTALL)
# Code is matched first, to be left alone.
_DISPLAYED = re.compile(
    r"(?P<fence>`+|~~~+).*?(?P=fence)|\\\$|\$\$(?P<dollars>.+?)\$\$|\$[^$\n]+\$"
    r"|\\\\\[(?P<brackets>.+?)\\\\\]|\\\\\((?P<inline>.+?)\\\\\)"
    r"|(?P<environment>\\begin\{(?P<name>[A-Za-z]+\*?)\}.*?\\end\{(?P=name)\})",
    re.DOTALL,
)


def _on_one_line(found: re.Match[str]) -> str:
    tex = found["dollars"] or found["brackets"] or found["environment"] or found["inline"]
    if not tex:
        return found[0]
    if found.string[: found.start()].rpartition("\n")[2].lstrip().startswith(">"):
        tex = re.sub(r"\n *>", "\n", tex)
    tex = re.sub(r"(?<!\\)%.*\n|\n", " ", tex).strip()
    return f"${tex}$" if found["inline"] else f"$${tex}$$"


def _as_in_jupyter(item: Json) -> str:
    """Jupyter finds the maths before it reads the Markdown, so a line of a formula starts no list."""
    source = item["source"]
    for name in item.get("attachments", ()):
        source = source.replace(f"(attachment:{name})", f"(attachment:{quote(name)})")
    return _DISPLAYED.sub(_on_one_line, source)


def _as_html(tree: Ast) -> str | None:
    """If Markdown has tags in it, which only a reader of HTML can pair."""
    tags = []

    def kept(element: dict[str, Any]) -> Any:
        match element:
            case {"t": "RawInline" | "RawBlock"}:
                tags.append(element)
            case {"t": "Math", "c": [{"t": mode}, tex]}:
                kind = "math/tex; mode=display" if mode == "DisplayMath" else "math/tex"
                return {"t": "RawInline", "c": ["html", f'<script type="{kind}">{tex}</script>']}
        return element

    changed = _pandoc.transformed(tree, kept)
    return _pandoc.write([changed], "html")[0] if tags else None


def _raised(element: dict[str, Any]) -> Any:
    """A footnote's mark that only a style sheet raises, as in great_tables."""
    match element:
        case {"t": "Span", "c": [attributes, text]} if _RAISED_BY_STYLE.search(str(attributes)):
            return text[0] if [each["t"] for each in text] == ["Superscript"] else {"t": "Superscript", "c": text}
    return element


def with_prose(items: list[Json]) -> Iterator[Json]:
    trees = iter(_pandoc.parse([_as_in_jupyter(item) for item in items if item["kind"] == "markdown"]))
    for item in items:
        if item["kind"] not in ("markdown", "html"):
            yield item
            continue
        tree = next(trees) if item["kind"] == "markdown" else []
        html = item["source"] if item["kind"] == "html" else _as_html(tree)
        if html is not None:
            tree = _pandoc.transformed(_pandoc.parse([_UNSEEN.sub("", html)], "html")[0], _raised)
        found = _split(tree, item)
        if html and _ACTIVE.search(html):
            found += [remark("a script or an embedded page is left out.")] if found else not_shown("interactive HTML")
        yield from (each | {"cell": item.get("cell")} for each in found)


def _unwrapped(tree: Ast) -> Iterator[dict[str, Any]]:
    for block in tree:
        match block:
            case {"t": "Div", "c": [_, inner]}:
                yield from _unwrapped(inner)
            case {"t": "Figure", "c": [_, [_, caption], inner]}:
                yield from _unwrapped(inner + caption)
            case _:
                yield block


def _parted_at_pictures(block: dict[str, Any]) -> Ast:
    if block["t"] not in ("Para", "Plain"):
        return [block]
    parts: list[Ast] = [[]]
    for inline in block["c"]:
        if inline["t"] == "Image":
            parts += [[inline], []]
        else:
            parts[-1].append(inline)
    blank = ("Space", "SoftBreak", "LineBreak")
    return [{"t": "Para", "c": part} for part in parts if any(inline["t"] not in blank for inline in part)]


def _split(tree: Ast, source: Json) -> list[Json]:
    tags = source.get("tags", [])
    standing = "omit-if-empty" in tags
    ours = source.get("ours") or standing
    blocks = [part for block in _unwrapped(tree) for part in _parted_at_pictures(block)]
    caption, items = source.get("caption", ""), list[Json]()
    for whole in blocks:
        block, pictures = _without_pictures(whole, source.get("attachments", {}))
        if block is None:
            pass
        elif block["t"] == "Header":
            level, _, words = block["c"]
            text = _pandoc.plain_text(words)
            items.append({"kind": "heading", "level": level, "text": text, "tags": tags, "ours": ours})
        elif (
            block["t"] == "Table"
            and source["kind"] == "html"
            and (table := as_table(block["c"], caption, marked_ids(source["source"])))
        ):
            items.append(table | {"is_frame": True})
            if any(row.get("marked") for row in table["rows"]):
                items.append(remark("cells of its table that are coloured or marked are set in bold."))
            caption = ""
        else:
            if not items or items[-1]["kind"] != "prose":
                items.append({"kind": "prose", "tree": [], "standing": standing, "ours": ours})
            items[-1]["tree"] += _caption_first(_pandoc.transformed(block, _made_safe))
        items += pictures
    return items


def _caption_first(block: dict[str, Any]) -> Ast:
    """pandoc would set a table's caption below it."""
    match block:
        case {"t": "Table", "c": [attributes, [_, caption], *rest]} if caption:
            title = {"t": "Strong", "c": [{"t": "Str", "c": _pandoc.plain_text(caption).strip()}]}
            return [{"t": "Para", "c": [title]}, {"t": "Table", "c": [attributes, [None, []], *rest]}]
    return [block]


def _picture(element: dict[str, Any], attachments: Mapping[str, Any]) -> Json | None:
    _, words, (target, _) = element["c"]
    if inline := _DATA_URI.fullmatch(target):
        return image({inline[1]: inline[2]}, "", _pandoc.plain_text(words))
    name = target.removeprefix("attachment:")
    return image(attachments.get(name) or attachments.get(unquote(name), {}), "", _pandoc.plain_text(words))


def _without_pictures(block: dict[str, Any], attachments: Mapping[str, Any]) -> tuple[Json | None, list[Json]]:
    """An attached picture becomes a figure. Any other would have to be loaded, so it is only named."""
    match block:
        case {"t": "Para", "c": [{"t": "Image"} as alone]} if picture := _picture(alone, attachments):
            return None, [picture]
    following: list[Json] = []

    def taken_out(element: dict[str, Any]) -> Any:
        if element.get("t") != "Image":
            return element
        picture = _picture(element, attachments)
        if picture is None:
            following.append(remark("a picture is left out, since it is not attached or cannot be read."))
            return {"t": "Str", "c": f"[picture not included: {_pandoc.plain_text(element['c'][1])}]"}
        # A list or a table cannot hold a figure, so a name ties each to its place.
        name = f"Picture {1 + sum(item['kind'] == 'figure' for item in following)}"
        following.extend([{"kind": "note", "lead": f"{name}:", "text": ""}, picture])
        return {"t": "Str", "c": f"[{name}, below]"}

    return _pandoc.transformed(block, taken_out), following


def _made_safe(element: dict[str, Any]) -> Any:
    match element:
        case {"t": "RawInline", "c": [_, text]}:
            return {"t": "Str", "c": text}
        case {"t": "RawBlock", "c": [_, text]}:
            return {"t": "Plain", "c": [{"t": "Str", "c": text}]}
        case {"t": "Span", "c": [[_, ["mark"], _], text]}:
            return {"t": "Strong", "c": text}
        case {"t": "Math", "c": [display, tex]}:
            return {"t": "Math", "c": [display, readable(tex)]}
        case {"t": "Link", "c": [_, text, [target, _]]} if not target.startswith(_LINK_SCHEMES):
            return {"t": "Span", "c": [NO_ATTRIBUTES, text]}
        case {"t": "Div" | "Span" | "Link" | "Code" | "CodeBlock" | "Table" | "Figure", "c": [_, *rest]}:
            return {"t": element["t"], "c": [NO_ATTRIBUTES, *_without_attributes(rest)]}
    return element


def _without_attributes(node: Any) -> Any:
    """Table rows and cells carry ids and styles of their own."""
    match node:
        case [str(), list(), list()]:
            return NO_ATTRIBUTES
        case list():
            return [_without_attributes(item) for item in node]
    return node
