import pytest

import shoofly
from shoofly.views.report import sections_of
from tests.services.studies import line

TITLES = ["Rail and truck", "Services", "Terminal use", "Connectivity"]


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (shoofly.plan, "Trains carry 95% of the containers."),
        (lambda study: shoofly.plan(study, close="terminal:C"), "The closures stop 1 that ran before."),
        (lambda study: shoofly.worst(study, k=1), "0% of the containers, against 95%"),
        (lambda study: shoofly.protect(study, budget=2, k=1), "76% of the containers, against 95%"),
    ],
)
def test_every_plan_is_reported_with_its_services(ask, words):
    result = ask(line())
    assert [section.title for section in sections_of(result)][-4:] == TITLES
    assert words in shoofly.report(result).html


def test_a_scan_has_no_plan_to_show():
    assert not {section.title for section in sections_of(shoofly.scan(line()))} & set(TITLES)
