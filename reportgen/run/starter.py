"""A first trial file, and the notebooks, for a new user."""

import json
import re
from pathlib import Path

from reportgen._assets import EXAMPLES, NOTEBOOKS, TEMPLATES
from reportgen._console import say
from reportgen._kinds import PORTFOLIO
from reportgen.data import files_read
from reportgen.data.adam import draft_trial, find_data_set
from reportgen.errors import InputError, Problem, raise_any
from reportgen.trial import load_trial, trial_schema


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


def write_example(folder: Path, name: str) -> list[Path]:
    """A shipped example as `trial.yaml`, with the data that it reads and their credit."""
    examples = {path.stem: path for path in EXAMPLES.glob("*.yaml")}
    if (source := examples.get(name.removesuffix(".yaml"))) is None:
        cause = f"there is no example called {name!r}; choose one of {', '.join(sorted(examples))}"
        raise InputError(Problem("--example", cause))
    data = files_read(load_trial(source))
    credit = [EXAMPLES / "data" / "README.md"] if data else []
    trial, schema = folder / "trial.yaml", folder / "trial.schema.json"
    files = {folder / path.relative_to(EXAMPLES): path.read_bytes() for path in (*data, *credit)}
    try:
        taken = [path for path, content in files.items() if path.exists() and path.read_bytes() != content]
        raise_any(
            Problem(str(path), "this file exists already, and is left as it is")
            for path in (trial, *taken)
            if path.exists()
        )
        # The trial file comes last, so that a failed attempt can be made again.
        files |= {schema: (json.dumps(trial_schema(), indent=2) + "\n").encode(), trial: _blinded(source)}
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise InputError(Problem(str(folder), f"cannot be written: {error.strerror}")) from None
    return list(files)[::-1]


def write_notebooks(folder: Path) -> list[Path]:
    """A trial's notebooks, set to the `trial.yaml` beside them. One that is there already is left as it is."""
    written = []
    for shipped in sorted(NOTEBOOKS.glob("*.ipynb")):
        if shipped.stem == PORTFOLIO.notebook:
            continue
        copy = folder / shipped.name
        if copy.exists():
            say(f"{copy}: this file exists already, and is left as it is")
            continue
        try:
            copy.write_bytes(shipped.read_bytes().replace(b"../params/cgd.yaml", b"trial.yaml"))
        except OSError as error:
            raise InputError(Problem(str(folder), f"cannot be written: {error.strerror}")) from None
        written.append(copy)
    return written


def _blinded(example: Path) -> bytes:
    """The copy may become a real trial's file, whose final report must start closed."""
    text = re.sub(r"(?m)^  unblinded:.*\n", "", example.read_text("utf-8"))
    line = "  unblinded: false  # until this is true, the final report is closed material\n"
    return re.sub(r"(?m)^trial:\n  id:.*\n", rf"\g<0>{line}", text).encode()
