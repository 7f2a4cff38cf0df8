"""The key that says which arm a coded report calls A."""

import json
import secrets
from pathlib import Path

from reportgen.errors import InputError, Problem, RunError
from reportgen.run._files import locked, replace_file

KEY_FILE = "coding-key.json"


def arm_called_a(trial_folder: Path) -> str:
    """Drawn at random once, and then kept, so that the letters mean the same at every look."""
    path = trial_folder / KEY_FILE
    try:
        with locked(trial_folder):
            if not path.exists():
                arms = secrets.SystemRandom().sample(["control", "treatment"], 2)
                replace_file(path, json.dumps({"format": 1, "A": arms[0], "B": arms[1]}).encode(), closed=True)
        arm = json.loads(path.read_bytes())["A"]
    except OSError as error:
        raise RunError(f"cannot keep the key in {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError):
        arm = None
    if arm not in ("control", "treatment"):
        cause = "this is not a coding key; restore it, since a new one could swap the letters"
        raise InputError(Problem(str(path), cause))
    return str(arm)
