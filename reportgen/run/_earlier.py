"""Keeping a report that is about to be replaced by one with other numbers."""

import json
import shutil
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from reportgen.run._files import write_file
from reportgen.run._manifest import checksum, file_checksum

CHANGES = "changes.json"


def stored_analysis(folder: Path) -> dict[str, bytes]:
    return {
        name: (folder / name).read_bytes() for name in ("results.json", "report.ipynb") if (folder / name).is_file()
    }


def copy_if_changed(folder: Path, files: Mapping[str, bytes], copy: Path) -> Path | None:
    """Put the earlier report together in `copy`, unless it is kept already, and return the place for it.

    That is beside the report, so that the paths in its manifest still hold. It is closed, whatever the report is.
    """
    from reportgen.run._changes import changed_numbers

    before = stored_analysis(folder)
    if not (changes := changed_numbers(before, files)):
        return None
    listing = json.dumps({"format": 1, "changes": [change._asdict() for change in changes]}, indent=2).encode()
    for number in count(1):
        place = folder.with_name(f"{folder.name}.earlier-{number}")
        if not place.exists():
            copy.mkdir(0o700)
            for path in folder.iterdir():
                if path.is_dir() and not path.is_symlink():
                    shutil.copytree(path, copy / path.name, symlinks=True)
                else:
                    shutil.copy2(path, copy, follow_symlinks=False)
            (copy / CHANGES).unlink(missing_ok=True)
            write_file(copy / CHANGES, listing, closed=True)
            break
        # A run that was killed may have kept it already.
        if stored_analysis(place) == before and file_checksum(place / CHANGES) == checksum(listing):
            break
    return place
