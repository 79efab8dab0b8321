import pytest

import shoofly
from shoofly.views.report import sections_of
from tests.expand.test_choice import SERIES
from tests.flow.studies import random_study, study_of
from tests.flow.test_tradeoff import DEMAND, LINKS


def titles(result):
    assert result.summary.split()[0] in shoofly.report(result).html
    return [section.title for section in sections_of(result)]


def test_a_plan_shows_use_by_mode_and_the_shift():
    found = titles(shoofly.plan(random_study(2), close="link:l3"))
    assert {"Use against capacity: road", "The shift between modes"} <= set(found)


def test_the_front_and_who_gains():
    found = titles(shoofly.tradeoff(study_of(LINKS, DEMAND)))
    assert found[:2] == ["What fair service costs", "Who gains and who gives way"]


@pytest.mark.parametrize("question", [{"curve": True}, {"against": "worst", "k": 1}, {"budget": 0}])
def test_what_to_build(question):
    result = shoofly.expand(study_of(**SERIES), **{"budget": 210, **question})
    found = titles(result)
    assert ("What to build" in found) == bool(result.built)
    assert ("Benefit against budget" in found) == ("curve" in question)
