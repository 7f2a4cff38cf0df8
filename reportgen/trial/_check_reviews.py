"""What must hold of a look that is a review, or whose result is unknown."""

from reportgen.trial._look_spec import HELD_AT, LookSpec, ResultSpec
from reportgen.trial._model import PRIMARY, Study
from reportgen.trial._schema import Fault, Faults
from reportgen.trial._yaml import Location


def check_reviews(study: Study) -> Faults:
    for index, look in enumerate(study.looks):
        at = ("looks", index)
        if look.review and (look.final or any(entry.final for entry in look.endpoints.values())):
            yield Fault((*at, "review"), "a final analysis is a test, and a review is none; leave out this, or 'final'")
        if look.review and look.result:
            yield Fault((*at, "result"), "this is for a test that was held, and a review is none; leave out one")
        elif look.result:
            yield from _check_unknown(look, at)
        elif look.review == "safety":
            yield from _check_safety_review(study, look, at)


def _results(look: LookSpec, at: Location) -> list[tuple[str, Location, ResultSpec]]:
    return [(PRIMARY, at, look), *((key, (*at, "endpoints", key), entry) for key, entry in look.endpoints.items())]


def _has_figures(result: ResultSpec) -> bool:
    if any(given.given_keys() - HELD_AT for given in result.treatments.values()):
        return True
    return bool(result.given_keys() & ResultSpec.model_fields.keys() - HELD_AT - {"treatments"})


def _check_unknown(look: LookSpec, at: Location) -> Faults:
    if look.final:
        yield Fault((*at, "result"), "the final analysis needs its result")
    for _, place, result in _results(look, at):
        if _has_figures(result):
            yield Fault(
                place, "a look whose result is unknown takes only its 'size'; leave out the figures, or 'result'"
            )
    if any(given.size is None for given in look.treatments.values() or [look]):
        yield Fault(at, "a look whose result is unknown needs its 'size', which sets the error that it spent", True)


def _check_safety_review(study: Study, look: LookSpec, at: Location) -> Faults:
    for key, place, result in _results(look, at):
        is_safety = key in study.endpoints and study.endpoints[key].role == "safety"
        if _has_figures(result) and not is_safety:
            yield Fault(place, "a safety review has no result for efficacy; leave it out, or make this 'review: full'")
    if look.subgroups:
        yield Fault((*at, "subgroups"), "a safety review has no result for efficacy, in subgroups or overall")
    if study.data is None or look.folder:
        return
    if look.cutoff and study.data.subjects.randomised is None:
        yield Fault((*at, "cutoff"), "cutting the data at a date needs data.subjects.randomised", absence=True)
    if look.cutoff is None and sum(other.is_from_data and other.folder is None for other in study.looks) > 1:
        yield Fault(at, "several looks share one data transfer, so this one needs a 'cutoff' or its own 'folder'", True)
