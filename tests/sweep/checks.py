"""What must hold for every trial that `check` accepts. Each check yields its faults, in words."""

import difflib
import math
import os
import re
import traceback
from unittest import mock

from support import cli_here, schema_faults, text_of, undrawn

from sweep.patients import arms_of, exchanged, shuffled, simulate, with_events_reversed
from sweep.trial_file import STAGES, trial_of, write

MOST_REFUSED = 0.03  # of the files: chance can take a look past what its plan allows
NOT_FOR_READERS = re.compile(
    r"\b(?:nan|NaN|inf|Infinity)\b"
    # As an English word, "None" opens a sentence and has more after it.
    r"|(?<![.:|] )(?<!^)\bNone\b|\bNone\b(?! [a-z])"
    r"|(?<![\d.,])(?<!to )(?<![Ll]ook )\b1 (?:events|patients|cases|deaths|looks|sites|terms|hypotheses)\b",
    re.M,
)
MAY_BE_NONE = ("Crossed", "Convinced", "Maximum size")
PLANNED_SIZE = re.compile(
    r"\bof (?:the )?(\d[\d,]*)(?: events| patients)? planned|\bplanned (?:for|size of|size is) (\d[\d,]*)(?![\d%])"
)
# Each verdict that a page can give, and what the standing in results.json must then be.
AIMS = {"benefit beyond the margin": "beyond_margin", "benefit": "benefit", "non-inferiority": "non_inferiority"}
AIM = f"(?P<aim>{'|'.join(AIMS)}|charter's aim)"
CROSSED = r"boundary (?:is |was )?crossed(?! earlier)"
VERDICTS = {
    rf"{AIM} (?:is )?shown|final test is passed|(?:trial|procedure) shows that": {"claim": ["shown"]},
    rf"(?:efficacy|non-inferiority) {CROSSED}": {"claim": ["shown"]},
    rf"{AIM} (?:is )?not shown(?! so far)|final test is not passed": {"claim": ["not_shown"]},
    rf"{AIM} not shown so far": {"claim": ["open"]},
    r"(?:trial|procedure) does not show that": {"claim": ["not_shown", "open", "not_tested", "nominal"]},
    r"nominal only[.;]|^nominal only|this comparison is nominal": {"claim": ["nominal"]},
    r"^not tested|^not analysed": {"claim": ["not_tested"]},
    rf"futility {CROSSED}": {"boundary": ["futility", "harm"]},
    rf"(?:harm|(?<!non-)inferiority) {CROSSED}": {"boundary": ["harm"]},
    rf"^no {CROSSED}": {"boundary": [None]},
    r"nominally worse than|by an unadjusted test": {"worse": [True]},
}
NOT_IF_WITHHELD = re.compile(
    r"needed to (?:treat|harm|vaccinate)|credible interval|(?<!The )Interpretation: |posterior me"
)


class Swept:
    """A case, written to a folder. The trials that it is compared with go in folders inside that one."""

    def __init__(self, case, folder):
        self.case, self.folder, self.patients = case, folder, simulate(case)
        self.path = write(folder, case, self.patients)
        self.interim_looks = [number for number, look in enumerate(STAGES[case["stage"]], 1) if "final" not in look]
        self.documents = {}  # by kind and look

    def refusal(self):
        """What `check` says against the file, if it refuses it."""
        done = cli_here("check", self.path)
        return done.stdout + done.stderr if done.returncode else None

    def reports(self):
        """The kind and look of every report that the file allows."""
        kinds = ["interim", "open"]
        can_be_coded = self.case["arms"] == 2 or (self.case["arms"] > 2 and self.case["source"] != "estimate")
        if can_be_coded and self.case["allocation"] == "equal":
            kinds.append("coded")
        found = [("design", None), *((kind, look) for look in self.interim_looks for kind in kinds)]
        if self.case["stage"] in ("stopped", "final"):
            found.append(("final", None))
        return found

    def latest(self, *kinds):
        """The kind and look of the last such report that was made, or None."""
        return next((report for report in reversed(self.documents) if report[0] in kinds), None)

    def key(self):
        """The arms in the order of their letters."""
        return ["control", "treatment"] if self.case["arms"] == 2 else list(arms_of(self.case))


def document_of(path, kind, look, key=()):
    with mock.patch.dict(os.environ, REPORTGEN_ARM_A=",".join(key)):
        return undrawn(kind, path, look=look)


def _leaves(value, path=""):
    if isinstance(value, list):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path: value}
    return {at: leaf for key, part in value.items() for at, leaf in _leaves(part, f"{path}.{key}".lstrip(".")).items()}


def _around(found):
    return found.string[max(found.start() - 70, 0) : found.end() + 40].replace("\n", " / ")


def _crash():
    return "".join(traceback.format_exc().splitlines(keepends=True)[-7:]).rstrip()


def _agree(one, other, tolerance):
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=tolerance, abs_tol=1e-7)
    return one == other


def _differences(one, other):
    lines = difflib.unified_diff(text_of(one).splitlines(), text_of(other).splitlines(), n=0, lineterm="")
    yield from [line for line in lines if not line.startswith(("---", "+++", "@@"))][:4]
    first, second = _leaves(one.values), _leaves(other.values)
    changed = [at for at in first | second if at != "fingerprint" and not _agree(first.get(at), second.get(at), 1e-7)]
    yield from (f"{at} was {first.get(at)}, and is {second.get(at)}" for at in changed[:4])


def every_report_is_made(swept):
    for kind, look in swept.reports():
        try:
            swept.documents[kind, look] = document_of(swept.path, kind, look, swept.key())
        except Exception:
            yield f"{kind} {look or ''}\n{_crash()}"


def _without_english_none(paragraph):
    """Blank each cell that says "None" under one of `MAY_BE_NONE`, or after it."""
    lines, columns = [], []
    for line in paragraph.splitlines():
        cells = line.split(" | ")
        for at, cell in enumerate(cells):
            if cell == "None" and (at in columns or cells[0].strip() in MAY_BE_NONE):
                cells[at] = "-"
        columns += [at for at, cell in enumerate(cells) if cell in MAY_BE_NONE]
        lines.append(" | ".join(cells))
    return "\n".join(lines).replace("New signals: None.", "")


def slips_in(text):
    """Each value that Python printed, and each plural of one, with the words around it."""
    for paragraph in text.split("\n\n"):
        yield from map(_around, NOT_FOR_READERS.finditer(_without_english_none(paragraph)))


def pages_are_for_readers(swept):
    for (kind, look), document in swept.documents.items():
        for slip in slips_in(text_of(document)):
            yield f"{kind} {look or ''}: {slip}"


def results_follow_the_schema(swept):
    for (kind, look), document in swept.documents.items():
        for fault in schema_faults(document.values):
            yield f"{kind} {look or ''}: {fault}"


def rows_add_up(swept):
    for where, document in swept.documents.items():
        record = document.values.get("results", {}).get("rows", {})
        for file, rows in record.items():
            counts = [rows["used"], *rows["left_out"].values()]
            if sum(counts) != rows["read"] or min(counts) < 0:
                yield f"{where}: the rows of {file} do not add up: {rows}"


def _sizes_planned(swept):
    """Those that the file gives, and those that are solved for the primary endpoint."""
    typed = _leaves(trial_of(swept.case, swept.patients))
    sizes = {size for at, size in typed.items() if re.search(r"design\.(size|accrual\.patients)$", at)}
    solved = _leaves(swept.documents["design", None].values)
    primary = r"design\.(comparisons\.primary\.\w+\.)?(total_)?size"
    return sizes | {size for at, size in solved.items() if re.fullmatch(primary, at)}


def sizes_said_to_be_planned(document):
    """Each with the words around it."""
    for found in PLANNED_SIZE.finditer(text_of(document)):
        yield int((found[1] or found[2]).replace(",", "")), _around(found)
    for table in (item for item in document.items() if item["kind"] == "table"):
        for row in table["rows"]:
            for column, cell in zip(table["columns"], row["cells"], strict=False):
                if column["label"] == "Information" and (found := re.match(r"[\d,]+ of (\d[\d,]*)", cell)):
                    yield int(found[1].replace(",", "")), " | ".join(row["cells"])


def planned_sizes_are_in_the_plan(swept):
    if ("design", None) not in swept.documents:
        return
    planned = _sizes_planned(swept)
    for (kind, look), document in swept.documents.items():
        for size, words in sizes_said_to_be_planned(document):
            if size not in planned:
                yield f"{kind} {look or ''}: {size} is in no plan: {words}"


def _verdicts_in(text):
    for pattern, needs in VERDICTS.items():
        for found in re.finditer(pattern, text, re.I):
            aim = AIMS.get((found.groupdict().get("aim") or "").lower())
            yield found[0], needs | ({"aim": [aim]} if aim else {})


def _disagreements(where, text, standings):
    """Each verdict in the text that is true of none of these standings."""
    for words, needs in _verdicts_in(text):
        if not any(all(standing[key] in allowed for key, allowed in needs.items()) for standing in standings):
            yield f"{where} says '{words}' in '{text[:200]}', but the standing is {standings}"


def _said(item):
    return f"{item['lead']} {item['text']}".strip()


def _left_unsaid(where, text, standings):
    """What must be said, if it is so: a claim, and any harm."""
    said = [needs for _, needs in _verdicts_in(text)]
    if any(each["claim"] == "shown" for each in standings) and not any(n.get("claim") == ["shown"] for n in said):
        yield f"{where} leaves out a claim: '{text[:200]}'"
    is_alarming = any(each["worse"] or each["boundary"] == "harm" for each in standings)
    if is_alarming and not re.search(
        r"worse than|(?:harm|inferiority|futility) boundary (?:is |was )?crossed", text, re.I
    ):
        yield f"{where} leaves out a harm: '{text[:200]}'"


def _last_crossings(items, standings):
    """Each boundary that the last row of a table of boundaries names, and that no standing has."""
    for table in (item for item in items if item["kind"] == "table" and item["columns"][-1]["label"] == "Crossed"):
        if "The boundaries at each look held" not in table["caption"]:
            continue
        for name in table["rows"][-1]["cells"][-1].lower().split(" and "):
            if name not in ("none", "no claim"):
                yield from _disagreements("the table of boundaries", f"{name} boundary crossed", standings)


def verdicts_against_the_standing(document):
    """Each verdict of a closed report that results.json does not bear out, and each that it leaves out."""
    results, items = document.values["results"], list(document.items())
    each = [arm for arms in results.get("comparisons", {}).values() for arm in arms.values()] or [results]
    standings = [comparison["standing"] for comparison in each]

    yield from _last_crossings(items, standings)

    box = next(item for item in items if item["kind"] == "panel" and item["title"].startswith("Results: "))
    headline = [_said(item) for item in box["blocks"] if item["kind"] == "finding"]
    yield from _left_unsaid("the headline", " ".join(headline), standings)
    for text in headline:
        yield from _disagreements("the headline", text, standings)

    for table in (item for item in items if item["kind"] == "table" and item["columns"][-1]["label"] == "Standing"):
        cells = [row["cells"][-1] for row in table["rows"] if row["style"] != "heading"]
        if len(cells) < len(standings):  # page one has only some of them
            for cell in cells:
                yield from _disagreements("a row", cell, standings)
            continue
        for cell, standing in zip(cells, standings, strict=True):
            yield from _disagreements("a row", cell, [standing])
            yield from _left_unsaid("a row", cell, [standing])

    for paper in (item for item in items if item["kind"] == "panel" and item["title"] == "For the Results"):
        for note, standing in zip(paper["blocks"], standings, strict=False):
            yield from _disagreements("the paper", note["text"], [standing])


def verdicts_agree_with_the_standing(swept):
    for (kind, look), document in swept.documents.items():
        if kind in ("interim", "final"):
            yield from (f"{kind} {look or ''}: {fault}" for fault in verdicts_against_the_standing(document))


def said_though_withheld(document):
    """Each verdict, number needed to treat and part of an Interpretation, in a report that should give none."""
    for item in document.items():
        if item["kind"] == "finding":
            yield from (f"a verdict: '{words}'" for words, _ in _verdicts_in(_said(item)))
    for found in NOT_IF_WITHHELD.finditer(text_of(document)):
        yield _around(found)


def withheld_verdicts_are_not_given(swept):
    for (kind, look), document in swept.documents.items():
        if kind not in ("interim", "final"):
            continue
        results = document.values["results"]
        each = [arm for arms in results.get("comparisons", {}).values() for arm in arms.values()] or [results]
        claims = {comparison["standing"]["claim"] for comparison in each}
        if swept.case["covariates"] == "sites_hold_one_arm" and "withheld" not in claims and claims != {"not_tested"}:
            yield f"{kind} {look or ''}: nothing is withheld, though each site holds one arm"
        if claims == {"withheld"}:
            yield from (f"{kind} {look or ''}: {fault}" for fault in said_though_withheld(document))


def shuffling_leaves_the_open_report(swept):
    if swept.case["arms"] > 1 and (report := swept.latest("open")):
        path = write(swept.folder / "shuffled", swept.case, shuffled(swept.case, swept.patients))
        yield from _differences(swept.documents[report], document_of(path, *report))


def exchanging_leaves_the_coded_report(swept):
    if report := swept.latest("coded"):
        path = write(swept.folder / "exchanged", swept.case, exchanged(swept.patients))
        first, second, *others = swept.key()
        yield from _differences(swept.documents[report], document_of(path, *report, [second, first, *others]))


def _centred(value, measure):
    """On the scale where a mirror changes only the sign. A ratio of 0 is null, as an infinite one is."""
    if value is None:
        return None
    if measure.endswith("ratio"):
        return math.log(value) if value else None
    return value - 0.5 if measure == "proportion" else value


def _result(results, mirrored=False):
    lower, upper = results.get("ci") or (None, None)
    effects = [_centred(value, results["measure"]) for value in (lower, results.get("estimate"), upper)]
    if mirrored:
        effects = [value and -value for value in reversed(effects)]
    found = dict(zip(("lower limit", "estimate", "upper limit"), effects, strict=True))
    return found | {key: results[key] for key in ("z", "p", "p_one_sided", "size")}


def _first_treatment(values):
    """Its results, by endpoint."""
    comparisons = values["results"].get("comparisons") or {"primary": {"first": values["results"]}}
    return {endpoint: next(iter(arms.values())) for endpoint, arms in comparisons.items()}


def exchanging_mirrors_the_result(swept):
    if not (report := swept.latest("interim", "final")):
        return
    case = swept.case
    patients = with_events_reversed(swept.patients) if case["arms"] == 1 else exchanged(swept.patients)
    mirror = document_of(write(swept.folder / "mirrored", case, patients, mirrored=True), *report).values
    for endpoint, results in _first_treatment(swept.documents[report].values).items():
        other = _first_treatment(mirror)[endpoint]
        expected, found = _result(results, mirrored=True), _result(other)
        # The other treatments now have another control, and so may pass on other alpha.
        if case["arms"] <= 2:
            expected["crossed"], found["crossed"] = results.get("crossed"), other.get("crossed")
        for key, value in expected.items():
            if not _agree(found[key], value, 1e-4):
                yield f"{report[0]}, {endpoint}: {key} should be {value}, and is {found[key]}"


def differences_in_risk_are_possible(swept):
    for report, document in swept.documents.items():
        for name, prior in document.values.get("interpretation", {}).get("priors", {}).items():
            if found := prior.get("absolute"):
                low, high = found["interval"]
                if not -1 <= low <= found["median"] <= high <= 1:
                    yield f"{report[0]}, {name}: a difference in risk of {found['median']} ({low} to {high})"


# The first makes the documents that the others read.
CHECKS = (
    every_report_is_made,
    pages_are_for_readers,
    results_follow_the_schema,
    rows_add_up,
    differences_in_risk_are_possible,
    planned_sizes_are_in_the_plan,
    verdicts_agree_with_the_standing,
    withheld_verdicts_are_not_given,
    shuffling_leaves_the_open_report,
    exchanging_leaves_the_coded_report,
    exchanging_mirrors_the_result,
)


def faults_of(swept):
    faults = []
    for check in CHECKS:
        try:
            for fault in check(swept):
                faults.append(f"{check.__name__}: {fault}")
        except Exception:
            faults.append(f"{check.__name__}:\n{_crash()}")
    return faults
