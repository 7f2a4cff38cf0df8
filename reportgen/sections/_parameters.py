"""The trial that a notebook's parameters give: a file's path, or the file itself from `papermill -f`."""

import argparse
import ast
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from reportgen.analysis import HELD_VARIABLE, REHEARSAL_VARIABLE
from reportgen.errors import InputError, Problem, raise_any
from reportgen.trial import (
    Changes,
    Location,
    PortfolioFile,
    Source,
    Trial,
    as_read,
    load_portfolio_file,
    load_trial,
    read_yaml,
    trial_in,
)

TrialFile = str | os.PathLike[str] | Mapping[str, Any]

_PARAMETERS = "the parameters"
_OF_THE_NOTEBOOK = ("look", "changes")
_BY_PATH = "give the file's path instead, with -p trial FILE"
_YAML_1_1 = (
    f"papermill reads YAML 1.1, which changes values such as 2:1, no, 010 and 2.10; put them in quotes, or {_BY_PATH}"
)


def read_trial(trial: TrialFile) -> Trial:
    if isinstance(trial, Mapping):
        return _from_parameters(_injected(trial))
    if not os.path.exists(trial):
        _leave_report_folder(Path(trial))
    return load_trial(trial)


def read_portfolio_file(file: str | os.PathLike[str]) -> PortfolioFile:
    if not os.path.exists(file):
        _leave_report_folder(Path(file))
    return load_portfolio_file(file)


def only_a_file(trial: TrialFile, changes: Changes, report: str) -> TrialFile:
    if changes:
        cause = (
            f"the {report} report takes no changes, since they could undo its blinding, and a notebook records its "
            "parameters; delete any output, and try them in the closed notebook"
        )
        raise InputError(Problem("changes", cause))
    if isinstance(trial, Mapping):
        cause = (
            f"the {report} notebook does not take a trial file as parameters, since papermill writes them into its "
            f"output, closed results and all; delete that output, and {_BY_PATH}"
        )
        raise InputError(Problem(_PARAMETERS, cause))
    return trial


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / "manifest.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _leave_report_folder(trial: Path) -> None:
    """A stored notebook was run in its trial file's folder, so it goes back there."""
    if "report" not in (manifest := _manifest(Path())) or trial.parent != Path():
        return
    # An open report's inputs are recorded with the closed one.
    holder = Path("../closed") if manifest["report"] == "open" else Path()
    recorded = [holder / entry["path"] for entry in _manifest(holder).get("inputs", ())[:1]]
    if not (recorded and recorded[0].name == trial.name and recorded[0].is_file()):
        cause = "this report's manifest does not lead to it; set `trial` to the path of the trial file"
        raise InputError(Problem(str(trial), cause if manifest["report"] != "rehearsal" else "it has been moved"))
    if manifest["report"] == "rehearsal":
        os.environ[REHEARSAL_VARIABLE] = "1"
    inputs = [entry["path"] for entry in manifest.get("inputs", ())]
    os.environ[HELD_VARIABLE] = "\n".join(os.path.abspath(path) for path in inputs if path.endswith("/results.json"))
    os.chdir(recorded[0].parent)


def _injected(identity: Mapping[str, Any]) -> dict[str, Any]:
    """Each block of the file, from the cell that papermill wrote.

    The variables will not do, since the notebook's imports have replaced `design` and `interpretation`.
    """
    from IPython.core.getipython import get_ipython

    shell = get_ipython()
    for cell in reversed(shell.user_ns["In"] if shell else []):
        with suppress(SyntaxError, ValueError):
            values = {
                ast.unparse(statement.targets[0]): ast.literal_eval(statement.value)
                for statement in ast.parse(cell).body
                if isinstance(statement, ast.Assign)
            }
            if values.get("trial") == identity:
                return values
    raise InputError(Problem(_PARAMETERS, f"they do not hold a trial file that can be read; {_BY_PATH}"))


def _from_parameters(values: dict[str, Any]) -> Trial:
    """Paths are from the working folder. What YAML 1.1 has changed is refused."""
    file = _file_given_to_papermill()
    as_typed = load_trial(file) if file else None
    # Without the file, a misspelt block cannot be told from a parameter of the user's own, so both are refused.
    wanted = Trial.model_fields if file else values.keys() - _OF_THE_NOTEBOOK
    source = Source(_PARAMETERS)
    source.data = as_read({name: value for name, value in values.items() if name in wanted}, (), source)
    try:
        trial = trial_in(source)
    except InputError as error:
        raise InputError(*error.problems, Problem(_PARAMETERS, _YAML_1_1)) from None
    if as_typed:
        changed = _differences(as_typed.model_dump(by_alias=True), trial.model_dump(by_alias=True), ())
        raise_any(as_typed.problem_at(place, f"this did not arrive as typed: {_YAML_1_1}") for place in changed)
    return trial


def _differences(typed: Any, arrived: Any, place: Location) -> Iterator[Location]:
    if isinstance(typed, dict) and isinstance(arrived, dict) and typed.keys() == arrived.keys():
        for key in typed:
            yield from _differences(typed[key], arrived[key], (*place, key))
    elif isinstance(typed, tuple) and isinstance(arrived, tuple) and len(typed) == len(arrived):
        for at, pair in enumerate(zip(typed, arrived, strict=True)):
            yield from _differences(pair[0], pair[1], (*place, at))
    elif typed != arrived:
        yield place


def _file_given_to_papermill() -> Path | None:
    """Only the file shows that 8 was typed as 010, and only the command that started this kernel names the file."""
    import psutil

    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("-f", "--parameters_file", action="append", default=[])
    names: list[str] = []
    with suppress(psutil.Error):
        for process in psutil.Process().parents()[:2]:  # on Windows, a launcher stands between
            if "papermill" in [Path(word).stem for word in process.cmdline()[:3]]:
                names = parser.parse_known_args(process.cmdline())[0].parameters_file
                break
    # With --cwd, the command was given in another folder.
    folders = (Path(), Path(os.environ.get("PWD", "")), *Path.cwd().parents)
    files = (folder / name for name in reversed(names) for folder in folders)
    return next((file for file in files if file.is_file() and "trial" in (read_yaml(file).data or ())), None)
