"""Reports that their trial file no longer gives, or no longer gives as open. They stay, with a mark."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from reportgen._console import say
from reportgen.errors import InputError, RunError
from reportgen.run._files import is_private, locked, make_private, write_file
from reportgen.run._folders import Delivery, owners, refuse_other_trial, replace_folders
from reportgen.run._index import News, has_index, read_register, write_index
from reportgen.run._index_entries import note_planned
from reportgen.run._manifest import WITHDRAWN, close_stored_checksums, file_checksum, read_manifest, resolved
from reportgen.run.job import Job

_PLACES = ("design", "look-*/closed", "look-*/open", "look-*/listings", "look-*/request-*", "final", "final-listings")
_MARK = b"The trial file no longer gives this report, or no longer gives it as open. Making it again lifts this mark.\n"


def given_by(trial_file: Path, out: Path) -> list[Job]:
    """None, if the file is bad input; that is reported where it is planned."""
    from reportgen.run.planning import reports_given

    try:
        jobs = reports_given(trial_file, out)
        refuse_other_trial(jobs[0])
    except InputError:
        return []
    return jobs


def _changed_since_unblinding(trial: Path) -> Iterator[Path]:
    """The trial file of an open final report, if that is not as the report found it."""
    final = trial / "final"
    with suppress(LookupError, TypeError):
        manifest = read_manifest(final)
        if manifest and not manifest["closed"] and not (final / WITHDRAWN).exists():
            file = resolved(manifest["inputs"][0]["path"], final)
            if file_checksum(file) not in (None, manifest["inputs"][0]["sha256"]):
                yield file


def _says_unblinded(trial_file: Path) -> bool:
    """Asked of a file that is bad input, so that a slip elsewhere in it does not keep a result open."""
    from pydantic import TypeAdapter, ValidationError  # slow, and an unchanged batch needs neither

    from reportgen.trial import read_yaml

    with suppress(InputError, ValidationError):
        match read_yaml(trial_file).data:
            case {"trial": {"unblinded": written}}:
                return TypeAdapter(bool).validate_python(written)
    return False


def _close_portfolio(folder: Path) -> None:
    """If it shows a trial that has since been blinded again."""
    if (folder / WITHDRAWN).exists():
        return
    with suppress(LookupError, TypeError):
        for entry in (read_manifest(folder) or {})["inputs"][1:]:
            file = resolved(entry["path"], folder)
            has_changed = file.suffix.lower() in (".yaml", ".yml") and file_checksum(file) not in (
                None,
                entry["sha256"],
            )
            if has_changed and not _says_unblinded(file):
                _mark(folder)
                say(f"{folder} is closed until it is made again, since {file} no longer says that it is unblinded")
                return


def _mark(folder: Path) -> None:
    with locked(folder.parent.parent if folder.parent.match("look-*") else folder.parent):
        if folder.name in ("final", "portfolio"):
            for path in (folder.resolve(), *folder.rglob("*")):
                make_private(path)
        if folder.name == "closed":
            for notice in replace_folders([Delivery(folder.with_name("send"), {}, closed=True)]):
                say(notice.text)
        write_file(folder / WITHDRAWN, _MARK, closed=is_private(folder))


def _withdraw_in(trial: Path, given: dict[Path, Job]) -> bool:
    found = False
    for folder in (folder for place in _PLACES for folder in sorted(trial.glob(place)) if not folder.suffix):
        marked = (folder / WITHDRAWN).exists()
        if folder not in given:
            only_yours = ", for its owner alone" if folder.name == "final" else ""
            message = f"{folder} is left as it is{only_yours}, but its trial file no longer gives this report"
        elif given[folder].kind.has_ended and given[folder].closed and _was_open(folder) and not marked:
            message = f"{folder} is closed again, since the trial file no longer says that it is unblinded"
        else:
            continue
        if not marked:
            _mark(folder)
        say(message)
        found = True
    close_stored_checksums(trial / "design")
    return found


def _was_open(final: Path) -> bool:
    manifest = read_manifest(final)
    return not manifest.get("closed") if manifest else not is_private(final)


def withdraw(out: Path, jobs: Sequence[Job]) -> None:
    """Do this before anything that may fail. `jobs` are every report that the command's trial files give."""
    if not out.is_dir():
        return
    trials = sorted(folder for folder in out.glob("*") if folder.is_dir())
    ids, jobs, found = {job.trial_id for job in jobs}, list(jobs), False
    for trial in trials:
        if trial.name not in ids:
            jobs += [job for file in _changed_since_unblinding(trial) for job in given_by(file, out)]
    given, ids = {job.folder: job for job in jobs}, {job.trial_id for job in jobs}
    files = {os.path.realpath(file) for file in {job.trial_file for job in jobs}}
    for trial in trials:
        try:
            _close_portfolio(trial / "portfolio")
            if trial.name in ids or any(os.path.realpath(owner) in files for owner, _ in owners(trial)):
                found = _withdraw_in(trial, given) or found
            elif not all(map(_says_unblinded, _changed_since_unblinding(trial))):
                _mark(trial / "final")
                say(f"{trial / 'final'} is closed again, since its trial file cannot be read as unblinded")
                found = True
        except OSError as error:  # which must not stop the other trials
            say(f"cannot withdraw what is out of date in {trial}: {error.strerror}")
    if found:
        renew_index(out)


def renew_index(out: Path, made: Job | None = None) -> None:
    """Only a batch starts an index, but no command leaves one out of date."""
    try:
        if has_index(out):
            with locked(out):
                register = read_register(out)
                if made:
                    note_planned(register, made, made=True)
                write_index(out, News(register))
    except OSError as error:
        raise RunError(f"cannot write the index in {out}: {error.strerror}") from None
