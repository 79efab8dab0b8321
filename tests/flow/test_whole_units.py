import numpy as np
import pandas as pd
import pytest

import shoofly
from tests.flow.plain import Plain
from tests.flow.studies import random_closures, random_study
from tests.flow.test_plan import assert_runnable


def ring(seed):
    """Trips across a narrow ring, where halves fit and whole units do not, and dear ways round by a hub."""
    rng = np.random.default_rng(seed)
    links = pd.DataFrame(
        [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), *(("hub", end) for end in "abcd")],
        columns=["from", "to"],
    )
    links = links.assign(
        cost=np.append(rng.integers(1, 4, 4), rng.integers(10, 35, 4)),
        hours=rng.integers(1, 4, 8),
        capacity=rng.choice([1, 1, 1, 1, 1, 2], 8),
    )
    demand = pd.DataFrame({"origin": ["a", "b"], "destination": ["c", "d"], "amount": [1, 1 + seed % 3 // 2]})
    demand = demand.assign(due_hours=5, late_penalty=[2, None]) if seed % 2 else demand
    return shoofly.Study(
        links=links, demand=demand, settings={"model": "flow", "costs": {"unserved_penalty": 60}}
    )


def test_whole_units_reach_the_optimum_over_all_paths():
    dearer = 0
    for study in map(ring, range(14)):
        result, plain = shoofly.plan(study, whole_units=True), Plain(study, over_paths=True)
        assert result.status == "optimal"
        assert result.cost == pytest.approx(plain.solve(whole=True))
        assert not (result.paths["amount"] % 1).any()
        dearer += result.cost > plain.solve() + 1e-6
    assert dearer >= 4


@pytest.mark.parametrize("seed", range(6))
def test_partial_closures_leave_whole_capacities(seed):
    study = random_study(seed, deadlines=[None, "hard", "soft"][seed % 3])
    close = random_closures(study, seed)
    result = shoofly.plan(study, close=close, whole_units=True)
    assert result.cost == pytest.approx(Plain(study, over_paths=True).solve(close, whole=True))
    assert_runnable(result, study)


def test_with_too_few_paths_listed_the_bound_stays_true(monkeypatch):
    monkeypatch.setattr("shoofly.models.flow.whole._PATHS_OF_A_LANE", (1,))
    statuses = set()
    for study in map(ring, range(8)):
        result = shoofly.plan(study, whole_units=True)
        assert (
            result.lower_bound - 1e-6 <= Plain(study, over_paths=True).solve(whole=True) <= result.cost + 1e-6
        )
        statuses.add(result.status)
    assert statuses == {"optimal", "heuristic"}


@pytest.mark.parametrize("seed", range(3))
def test_worst_keeps_units_whole(seed):
    study = ring(seed)
    plain = Plain(study, over_paths=True)
    worst = max(plain.solve([f"link:{name}"], whole=True) for name in study.links["id"])
    assert shoofly.worst(study, k=1, whole_units=True).cost == pytest.approx(worst)
