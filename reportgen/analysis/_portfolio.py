"""Many finished trials, each analysed as it would be in a final report of its own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Literal

from reportgen._query import Query
from reportgen._trial_files import trial_files
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._load import analysis_at
from reportgen.analysis._trial import TrialAtLook
from reportgen.data import files_read, read_trial_table
from reportgen.errors import InputError, Problem, raise_any
from reportgen.trial import MOST_TRIALS, PRIMARY, PortfolioFile, PortfolioOptions, PortfolioSpec, Trial, load_trial

# What a test shows, or what an opinion is convinced of.
Conclusion = Literal["benefit", "harm", "neither"]
Absence = Literal["blinded", "unfinished", "withheld"]

_IDS_LISTED = 10


@dataclass(frozen=True, repr=False)
class Member:
    """One treatment against its control, on its trial's primary endpoint."""

    id: str
    title: str
    analysis: TrialAtLook
    comparison: Comparison

    @cached_property
    def conclusion(self) -> Conclusion | None:
        """Of its own test, with any stopping rule or procedure. None if it ended without one."""
        standing = self.comparison.standing
        if standing.claim == "shown":
            return "benefit"
        if standing.claim != "not_shown":
            return None
        return "harm" if standing.worse else "neither"


@dataclass(frozen=True)
class LeftOut:
    id: str
    title: str
    reason: Absence
    doubts: tuple[Query, ...] = ()


@dataclass(frozen=True, repr=False)
class Portfolio:
    """The trials that enter, in the order given, and those that do not. It holds no prior."""

    spec: PortfolioSpec
    options: PortfolioOptions
    members: tuple[Member, ...]
    left_out: tuple[LeftOut, ...]
    files: tuple[Path, ...]  # its own first; none of a blinded trial, whose checksum could give a result away

    @property
    def open_queries(self) -> list[tuple[Member, Query]]:
        """Those that withhold nothing."""
        return [(each, query) for each in self.members for query in each.analysis.open_queries if not query.withholds]

    def inputs(self) -> dict[str, object]:
        """The validated inputs that the report used, whatever files they came in."""
        return {
            "portfolio": self.spec.model_dump(mode="json", exclude={"table", "trials"}),
            "report": self.options.model_dump(mode="json", exclude={"style"}),
            "trials": [(each.id, each.title, each.analysis.inputs()) for each in self.members],
            "left_out": [(each.id, each.title, each.reason) for each in self.left_out],
        }

    def __repr__(self) -> str:
        return f"<Portfolio {self.spec.id}, of {len(self.members)} trials>"


# Hears of each trial that enters, with the priors that the portfolio gives it. It may raise `InputError`.
OnEntry = Callable[[Trial, Sequence[Member]], None]


@dataclass
class _Gathering:
    """Goes on past a bad trial, so that all are named at once."""

    file: PortfolioFile
    on_entry: OnEntry
    members: list[Member] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    ids_with_problem: dict[Problem, list[str]] = field(default_factory=dict)
    place_of_id: dict[str, str] = field(default_factory=dict)

    def attempt(self, step: Callable[[], None], trial_id: str = "") -> None:
        try:
            step()
        except InputError as error:
            for problem in error.problems:
                self.complain(problem, trial_id)

    def complain(self, problem: Problem, trial_id: str = "") -> None:
        self.ids_with_problem.setdefault(problem, []).extend([trial_id] if trial_id else [])

    def problems(self) -> Iterator[Problem]:
        """One in the portfolio's own file is given once, with the trials that meet it."""
        for problem, ids in self.ids_with_problem.items():
            if problem.file == str(self.file.path) and 0 < len(ids) < len(self.place_of_id):
                more = f" and {len(ids) - _IDS_LISTED:,} more" if ids[_IDS_LISTED:] else ""
                problem = replace(problem, cause=f"{problem.cause} (for {', '.join(ids[:_IDS_LISTED])}{more})")
            yield problem

    def claim_id(self, trial_id: str, file: Path, place: str) -> None:
        here = f"{file.name}, {place}"
        if trial_id.casefold() in self.place_of_id:
            cause = f"the id {trial_id!r} is also that of {self.place_of_id[trial_id.casefold()]}; each needs its own"
            self.complain(Problem(str(file), cause, place=place))
        self.place_of_id.setdefault(trial_id.casefold(), here)

    def add_table(self) -> None:
        if not ((spec := self.file.portfolio.table) and spec.file):
            return
        self.files.append(path := self.file.folder / spec.file)
        rows, problems = read_trial_table(path, spec)
        for problem in problems:
            self.complain(problem)
        for row in rows:
            if row.id:
                self.claim_id(row.id, path, f"row {row.number}")
            if row.cells is not None:
                trial = partial(self.file.trial_of_row, str(path), row.number, row.id, row.cells)
                self.attempt(partial(self.enter, row.id, row.title, trial), row.id)
        for unknown in sorted(self.file.portfolio.answered.keys() - {row.id for row in rows}):
            self.complain(self.file.problem_at(("portfolio", "answered", unknown), "no row of the table has this id"))

    def add_trial_files(self) -> None:
        paths = [self.file.folder / name for name in self.file.portfolio.trials]
        for at, path in enumerate(paths):
            if path.is_dir() and not trial_files([path], lambda _: None):
                self.complain(self.file.problem_at(("portfolio", "trials", at), f"there is no trial file in {path}"))
        found = trial_files(paths, lambda _: None)
        if len(found) + len(self.place_of_id) > MOST_TRIALS:
            cause = f"there are more than the limit of {MOST_TRIALS:,} trials"
            raise InputError(self.file.problem_at(("portfolio", "trials"), cause))
        for path in found:
            self.attempt(partial(self.add_trial_file, path))

    def add_trial_file(self, path: Path) -> None:
        trial = load_trial(path)
        trial_id, title = trial.trial.id, trial.trial.title or trial.trial.id
        self.claim_id(trial_id, path, "trial.id")
        # Of a blinded trial no data are read, and even whether it has ended is not told.
        if not trial.trial.unblinded:
            self.left_out.append(LeftOut(trial_id, title, "blinded"))
        elif not trial.has_ended:
            self.left_out.append(LeftOut(trial_id, title, "unfinished"))
        else:
            self.files += [path, *files_read(trial)]
            self.attempt(partial(self.enter, trial_id, title, partial(self.file.under_its_priors, trial)), trial_id)

    def enter(self, trial_id: str, title: str, load: Callable[[], Trial]) -> None:
        trial = load()
        analysis, entering = analysis_at(trial, len(trial.looks), final=True), []
        primary = [each for each in analysis.comparisons if each.question.endpoint == PRIMARY]
        for each in primary:
            own_id = trial_id
            if each is not analysis.first:
                own_id = f"{trial_id}/{each.question.arm}"
                self.claim_id(own_id, Path(trial.source.file), f"trial.treatments.{each.question.arm}")
            own_title = f"{each.study.trial.treatment}: {title}" if len(primary) > 1 else title
            if analysis.is_interpreted:
                entering.append(Member(own_id, own_title, analysis, each))
            else:
                doubts = dict.fromkeys(query for other in analysis.comparisons for query in other.doubts)
                self.left_out.append(LeftOut(own_id, own_title, "withheld", tuple(doubts)))
        if entering:
            self.on_entry(trial, entering)
        self.members += entering

    def why_empty(self) -> Iterator[Problem]:
        yield self.file.problem_at(("portfolio",), "no trial enters: only unblinded final results do")
        for each in self.left_out:
            for query in each.doubts:
                yield Problem(str(self.file.path), f"query [{query.key}]: {query.text} {query.remedy}", place=each.id)


def gather_portfolio(file: PortfolioFile, on_entry: OnEntry) -> Portfolio:
    """Raises `InputError` with the problems of every row and every trial file."""
    found = _Gathering(file, on_entry, files=[file.path])
    found.attempt(found.add_table)
    found.attempt(found.add_trial_files)
    raise_any(found.problems())
    if not found.members:
        raise InputError(*found.why_empty())
    files = tuple(dict.fromkeys(found.files))
    return Portfolio(file.portfolio, file.report, tuple(found.members), tuple(found.left_out), files)
