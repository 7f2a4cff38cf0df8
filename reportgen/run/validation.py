"""The installation check: published examples, run as a user's trials are, against their known values."""

import csv
import datetime
import json
import platform
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from reportgen._assets import EXAMPLES
from reportgen._console import report_progress, say, show
from reportgen.blocks import Block, Cover, Finding, Group, Note, Row, Table, facts
from reportgen.errors import InputError, RunError
from reportgen.render.csv import csv_file
from reportgen.render.document import document_of
from reportgen.render.settings import load_style
from reportgen.run._changes import words_in
from reportgen.run._files import locked
from reportgen.run._folders import Delivery, replace_folders
from reportgen.run._manifest import versions
from reportgen.run.job import Options
from reportgen.run.planning import one_job
from reportgen.run.reports import RENDERERS, deliveries

KNOWN_VALUES = EXAMPLES / "known-values.csv"


@dataclass(frozen=True)
class Check:
    example: str
    report: str
    look: int | None
    quantity: str
    source: str
    expected: float
    tolerance: float
    computed: float | None = None

    @property
    def passed(self) -> bool:
        return self.computed is not None and abs(self.computed - self.expected) <= self.tolerance


def _known() -> list[Check]:
    with KNOWN_VALUES.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    return [
        Check(example, report, int(look) if look else None, quantity, source, *map(float, numbers))
        for example, report, look, quantity, source, *numbers in rows
    ]


def _value_at(values: Any, quantity: str) -> float | None:
    try:
        for key in quantity.split("."):
            values = values[int(key) if isinstance(values, list) else key]
        return float(values)
    except (LookupError, TypeError, ValueError):
        return None


def _computed(checks: list[Check], options: Options) -> tuple[list[Check], list[str]]:
    values: dict[tuple[str, str, int | None], Any] = dict.fromkeys(
        (check.example, check.report, check.look) for check in checks
    )
    errors = []
    with report_progress() as progress:
        for example, kind, look in values:
            try:
                job = one_job(EXAMPLES / f"{example}.yaml", kind, look, options)
                values[example, kind, look] = json.loads(deliveries([job], progress)[job.kind].files["results.json"])
            except (InputError, RunError) as error:
                errors.append(str(error))
    return [
        replace(check, computed=_value_at(values[check.example, check.report, check.look], check.quantity))
        for check in checks
    ], errors


def _table(example: str, checks: Sequence[Check]) -> Table:
    rows: list[Row] = []
    under = ""
    for check in checks:
        if (name := f"{f'Look {check.look}' if check.look else check.report.capitalize()}: {check.source}") != under:
            rows.append(Row([under := name], "heading"))
        computed = "none" if check.computed is None else f"{check.computed:.7g}"
        quantity = check.quantity.removeprefix("interpretation.")
        cells = [quantity, f"{check.expected:.7g}", computed, f"{check.tolerance:g}"]
        rows.append(Row([*cells, "Pass" if check.passed else "FAIL"], "" if check.passed else "strong"))
    return Table(
        f"The example {example}.yaml.", ["Quantity, by source", "Expected", "Computed", "Tolerance", "Outcome"], rows
    )


def _report(checks: list[Check], errors: list[str], verdict: str) -> Block:
    # Unlike a trial's report, this is the record of one run on one machine.
    today = datetime.date.today().isoformat()
    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    return Group(
        Cover("Installation check of reportgen", label="Validation report", running=today, date=today),
        Finding(verdict),
        *(Note(error, "Error.") for error in errors),
        facts([("Date", today), ("Machine", f"{platform.node()}, {platform.platform()}"), ("Software", software)]),
        Note(
            "Each example was run from its trial file, through a notebook, to a rendered report. A quantity is "
            "named by its place in results.json. It passes if it lies within the tolerance of the value from the "
            "source."
        ),
        *(
            _table(example, [check for check in checks if check.example == example])
            for example in dict.fromkeys(check.example for check in checks)
        ),
    )


def validate(options: Options) -> int:
    """Writes the report, and returns the exit status."""
    style = load_style(options.style)
    checks, errors = _computed(_known(), options)
    failed = [check for check in checks if not check.passed]
    verdict = (
        f"{'FAILED' if failed else 'Passed'}: {len(checks) - len(failed)} of {len(checks)} values are within tolerance."
    )
    document = document_of(_report(checks, errors, verdict))
    description = {"format": 1, "report": "validation", "words": words_in(document)}
    files = {f"report.{name}": RENDERERS[name](document, style) for name in options.formats}
    rows = [[*asdict(check).values(), "pass" if check.passed else "fail"] for check in checks]
    files["validation.csv"] = csv_file([[*asdict(checks[0]), "outcome"], *rows])
    folder = options.out / "validation"
    try:
        with locked(options.out):
            for notice in replace_folders([Delivery(folder, files, False, description)]):
                say(notice.text)
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror}") from None
    for name in files:
        show(folder / name)
    wrong = [f"{check.example}: {check.quantity} is {check.computed}, not {check.expected}" for check in failed]
    for line in (*errors, *wrong, verdict):
        say(line)
    return 1 if failed else 0
