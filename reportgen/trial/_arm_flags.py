"""Flags of the trial file that are defined on a column of arms, and so must not reach a blind report."""

import re

from reportgen.trial._data_spec import DataSpec, Flag, flag_columns

_CDISC_ARM = re.compile(r"trt(\d\d)?[ap]n?|(act)?arm(cd)?|tr(\d\d|t)[ap]g\d+n?")


def without_arm_flags(data: DataSpec) -> DataSpec:
    subjects, events = data.subjects, data.adverse_events
    columns = {name.casefold() for name in (subjects.arm, subjects.received) if name}
    columns |= {data.randomisation.arm.casefold()} if data.randomisation else set()
    in_file = [value.casefold() for arm in (subjects.arms._by_arm if subjects.arms else ()) for value in arm]
    words = {value for value in in_file if len(value) > 2 and value not in ("yes", "true", "false")}

    def tells(flag: Flag | None) -> bool:
        names = [name.casefold() for name in flag_columns(flag)]
        values = {value.casefold() for kept in flag.values() for value in kept} if isinstance(flag, dict) else set()
        return any(name in columns or _CDISC_ARM.fullmatch(name) for name in names) or bool(values & words)

    def cleared(part: object, *keys: str) -> dict[str, object]:
        return {key: None for key in keys if tells(getattr(part, key))}

    if events:
        groups = {name: flag for name, flag in events.groups.items() if not tells(flag)}
        events = events.model_copy(update=cleared(events, "related", "ended_treatment") | {"groups": groups})
    subjects = subjects.model_copy(update=cleared(subjects, "treated", "left_for_event"))
    return data.model_copy(update={"subjects": subjects, "adverse_events": events})
