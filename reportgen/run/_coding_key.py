"""The key that says which arm a coded report calls A, which B, and so on."""

import json
import secrets
from collections.abc import Sequence
from pathlib import Path

from reportgen.analysis import LETTERS
from reportgen.errors import InputError, Problem, RunError
from reportgen.run._files import locked, replace_file
from reportgen.run._manifest import read_manifest

KEY_FILE = "coding-key.json"


def _may_be_coded(copy: Path) -> bool:
    """Only its manifest can say that a copy is encrypted but not coded."""
    return (read_manifest(copy) or {}).get("report") != "interim"


def _refuse_lost_key(key: Path) -> None:
    """Superseded copies count too, since the committee may have seen them."""
    copies = {report.parent for report in key.parent.glob("look-*/*send*/report.*")}
    if coded := ", ".join(str(copy) for copy in sorted(copies) if _may_be_coded(copy)):
        cause = (
            f"this key is missing, and a new one could swap the letters of what is in {coded}; restore it. "
            f"If no coded copy was ever sent, move what is named here out of {key.parent}"
        )
        raise InputError(Problem(str(key), cause))


def arms_by_letter(trial_folder: Path, arms: Sequence[str]) -> list[str]:
    """Drawn at random once, and then kept, so that the letters mean the same at every look."""
    path = trial_folder / KEY_FILE
    try:
        with locked(trial_folder):
            if not path.exists():
                _refuse_lost_key(path)
                drawn = dict(zip(LETTERS, secrets.SystemRandom().sample(arms, len(arms)), strict=False))
                replace_file(path, json.dumps({"format": 1, **drawn}).encode(), closed=True)
        key = json.loads(path.read_bytes())
        order = [str(key[letter]) for letter in LETTERS if letter in key]
    except OSError as error:
        raise RunError(f"cannot keep the key in {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError):
        order = []
    if order in (["control"], ["treatment"]) and len(arms) == 2 and "A" in key:
        return order
    if sorted(order) != sorted(arms):
        cause = "this is not a coding key for the trial's arms; restore it, since a new one could swap the letters"
        raise InputError(Problem(str(path), cause))
    return order
