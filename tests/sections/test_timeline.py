import pytest
from support import BASE, text_of, undrawn, write_trial

import reportgen
from reportgen.errors import InputError

DESIGN = {"alternative": 0.7, "size": 300, "timing": [0.3, 0.5, 0.7, 1]}
DESIGN["efficacy"] = {"rule": "spending", "function": "obrien_fleming"}
LOOKS = [
    {"cutoff": "2024-01-31", "estimate": 0.9, "size": 90, "decision": "pause", "meeting": "2024-02-20"},
    {"cutoff": "2024-07-31", "estimate": 0.85, "size": 150, "decision": "modify"},
    {"cutoff": "2025-01-31", "estimate": 0.85, "size": 210},
]


def timeline(kind, folder, knowledge):
    amendment = {"after_look": 2, "date": "2024-09-02", "reason": "Slow accrual.", "knowledge": knowledge}
    amendments = [amendment | {"design": {"size": 320}}]
    lines = text_of(undrawn(kind, write_trial(folder, BASE, design=DESIGN, looks=LOOKS, amendments=amendments)))
    return lines.partition("the decision after each, and the amendments.")[2].splitlines()[2:6]


def test_meetings_decisions_and_amendments_are_in_one_order(tmp_path):
    paused, modified, amended, now = timeline("interim", tmp_path, "pooled")
    assert "Pause (20" in paused
    assert "Continue with changes" in modified
    assert "2024, made knowing only the pooled data: Slow accrual." in amended
    assert "This look" in now


@pytest.mark.parametrize("decision", ["modify", "pause"])
def test_nothing_follows_a_final_analysis(decision, tmp_path):
    looks = [LOOKS[0] | {"final": True, "decision": decision}]
    with pytest.raises(InputError, match="cannot continue after its final"):
        reportgen.analyse(write_trial(tmp_path, BASE, design=DESIGN, looks=looks))


def test_the_open_report_has_only_the_date_of_an_amendment_by_arm(tmp_path):
    assert "Slow accrual." in timeline("open", tmp_path, "outside")[2]
    assert timeline("open", tmp_path, "by_arm")[2].strip() == "Amendment 1, 2 September 2024."


@pytest.mark.parametrize(("after_look", "is_news"), [(1, False), (2, True)])
def test_page_one_tells_of_an_amendment_since_the_last_look(tmp_path, after_look, is_news):
    amendment = {"after_look": after_look, "reason": "Slow accrual.", "knowledge": "pooled", "design": {"size": 320}}
    text = text_of(undrawn("interim", write_trial(tmp_path, BASE, design=DESIGN, looks=LOOKS, amendments=[amendment])))
    assert ("Amendment 1, made knowing only the pooled data." in text) == is_news
