"""A first trial file for a new user."""

import json
from pathlib import Path

from reportgen._assets import TEMPLATES
from reportgen.data._adam import draft_trial
from reportgen.data._adam_tables import find_data_set
from reportgen.errors import InputError, Problem
from reportgen.trial import trial_schema


def write_starter(folder: Path, adam: Path | None = None) -> list[Path]:
    """A draft from the ADaM files in `adam` or in the folder itself; without any, a worked example."""
    trial, schema = folder / "trial.yaml", folder / "trial.schema.json"
    if trial.exists():
        raise InputError(Problem(str(trial), "this file exists already, and is left as it is"))
    adam = adam or (folder if find_data_set(folder, "adsl") else None)
    text = draft_trial(adam, folder) if adam else None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.write_text(text or (TEMPLATES / "starter.yaml").read_text(encoding="utf-8"), encoding="utf-8")
        schema.write_text(json.dumps(trial_schema(), indent=2) + "\n", encoding="utf-8")
    except OSError as error:
        raise InputError(Problem(str(folder), f"cannot be written: {error.strerror}")) from None
    return [trial, schema]
