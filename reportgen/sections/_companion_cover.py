"""The cover of a document that goes with a look's report: the listings, or an addendum."""

from reportgen.analysis import TrialAtLook
from reportgen.blocks import Block, Cover, facts
from reportgen.blocks import format as fmt


def companion_cover(analysis: TrialAtLook, *, label: str, running: str, banner: str) -> list[Block | None]:
    identity, cutoff = analysis.whole.trial, analysis.cutoff
    return [
        Cover(
            identity.title or identity.id,
            trial=identity.id,
            label=label,
            running=running + (f" · data to {fmt.date(cutoff)}" if cutoff else ""),
            banner=banner,
            date=cutoff.isoformat() if cutoff else None,
            paper=analysis.options.paper,
            spelling=analysis.options.spelling,
        ),
        facts([("Data cut-off", fmt.date(cutoff) if cutoff else None), ("Source", identity.source)]),
    ]
