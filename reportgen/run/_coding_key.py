"""The key that says which arm a coded report calls A, which B, and so on."""

import json
import secrets
from collections.abc import Sequence
from pathlib import Path

from reportgen.analysis._letters import LETTERS
from reportgen.errors import InputError, Problem, RunError
from reportgen.run._files import locked, replace_file

KEY_FILE = "coding-key.json"


def arms_by_letter(trial_folder: Path, arms: Sequence[str]) -> list[str]:
    """Drawn at random once, and then kept, so that the letters mean the same at every look."""
    path = trial_folder / KEY_FILE
    try:
        with locked(trial_folder):
            if not path.exists():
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
