"""What a new run keeps of a folder. Only bytes that its manifest lists are ours to replace or remove."""

import json
import shutil
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from reportgen.run._files import make_private, write_file
from reportgen.run._manifest import MANIFEST, WITHDRAWN, Manifest, checksum, file_checksum, read_manifest

if TYPE_CHECKING:
    from reportgen.run._changes import Change
    from reportgen.run._changes_page import ChangesPage


CHANGES, CHANGES_PAGE = "changes.json", "changes.html"
_ANALYSIS = ("results.json", "report.ipynb")
_SIGNS_OF_A_REPORT = (MANIFEST, *_ANALYSIS, "validation.csv")


@dataclass(frozen=True)
class Stored:
    """A folder as a new run finds it."""

    folder: Path
    manifest: Manifest | None
    ours: list[str]
    """The files that are as the manifest lists them."""
    theirs: list[str]
    """Every other file, link and folder, unless the new run would write the same bytes there."""

    @property
    def listed(self) -> Collection[str]:
        return self.manifest["outputs"] if self.manifest else ()

    @property
    def holds_report(self) -> bool:
        return any((self.folder / name).exists() for name in _SIGNS_OF_A_REPORT)

    def _analysis(self) -> dict[str, bytes]:
        found = stored_analysis(self.folder)
        return {name: found[name] for name in found if name in self.ours or not self.manifest}

    def changed_numbers(self, files: Mapping[str, bytes]) -> "list[Change]":
        from reportgen.run._changes import changed_numbers

        return changed_numbers(self._analysis(), files)

    def changes_page(self, files: Mapping[str, bytes], description: Manifest, number_changed: bool) -> "ChangesPage":
        from reportgen.run._changes_page import changes_page

        return changes_page(self.folder, (self._analysis(), files), (self.manifest or {}, description), number_changed)

    def has_words(self, words: str | None) -> bool:
        """Words that cannot be read count as other words."""
        from reportgen.run._changes import words_in_notebook

        known = (self.manifest or {}).get("words") or words_in_notebook(self._analysis().get("report.ipynb", b""))
        return known is not None and known == words


def stored_analysis(folder: Path) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in _ANALYSIS if (folder / name).is_file()}


def has_checksum(path: Path, recorded: object) -> bool:
    return recorded is not None and path.is_file() and not path.is_symlink() and file_checksum(path) == recorded


def folders_of(names: Collection[str]) -> set[str]:
    return {str(parent) for name in names for parent in PurePosixPath(name).parents}


def _entries(folder: Path, entered: set[str], prefix: str = "") -> Iterator[str]:
    for path in sorted(folder.iterdir()):
        if prefix + path.name in entered and path.is_dir() and not path.is_symlink():
            yield from _entries(path, entered, f"{prefix}{path.name}/")
        elif not path.name.startswith("~$"):  # Office's marks of an open file are no one's
            yield prefix + path.name


def read_stored(folder: Path, files: Mapping[str, bytes]) -> Stored:
    """`files` are what the new run would write."""
    if not folder.exists():
        return Stored(folder, None, [], [])
    manifest, ours, theirs = read_manifest(folder), [], []
    listed = manifest["outputs"] if manifest else {}
    for name in _entries(folder, folders_of([*listed, *files])):
        if name in listed and has_checksum(folder / name, listed[name]):
            ours.append(name)
        elif name in files and has_checksum(folder / name, checksum(files[name])):
            continue
        elif name != WITHDRAWN and not (name == MANIFEST and manifest):
            theirs.append(name)
    return Stored(folder, manifest, ours, theirs)


def kept_name(name: str, taken: Collection[str]) -> str:
    """`report.kept.docx`, then `report.kept-2.docx`."""
    path, used = PurePosixPath(name), {each.casefold() for each in taken}
    marks = ("kept" if number == 1 else f"kept-{number}" for number in count(1))
    names = (str(path.with_name(f"{path.stem}.{mark}{path.suffix}")) for mark in marks)
    return next(each for each in names if each.casefold() not in used)


def copy_entry(source: Path, target: Path, private: bool) -> None:
    if source.is_dir() and not source.is_symlink():
        shutil.copytree(source, target, symlinks=True)
    else:
        shutil.copy2(source, target, follow_symlinks=False)
    if private:
        make_private(target)


def earlier_places(folder: Path) -> Iterator[Path]:
    """They are beside the report, so that the paths in its manifest still hold."""
    return (folder.with_name(f"{folder.name}.earlier-{number}") for number in count(1))


def copy_superseded(folder: Path, changes: "list[Change]", page: bytes, copy: Path) -> Path:
    """Put the earlier report together in `copy`, unless it is kept already, and return the place for it."""
    copy.mkdir(0o700)  # closed, whatever the report is
    names = [path.name for path in folder.iterdir()]
    for name in names:
        new_name = kept_name(name, names) if name in (CHANGES, CHANGES_PAGE) else name
        copy_entry(folder / name, copy / new_name, private=True)
    write_file(copy / CHANGES_PAGE, page, closed=True)
    listing = {"format": 1, "changes": [change._asdict() for change in changes]}
    write_file(copy / CHANGES, json.dumps(listing, indent=2).encode(), closed=True)
    for place in earlier_places(folder):
        if not place.exists():
            break
        # A run that was killed may have kept it already.
        if _contents(place) == _contents(copy):
            shutil.rmtree(copy)
            break
    return place


def _contents(folder: Path) -> dict[Path, object]:
    return {
        path.relative_to(folder): path.readlink() if path.is_symlink() else file_checksum(path)
        for path in folder.rglob("*")
    }
