"""`worst` and `protect` against brute force, on studies with ties, weights and cut-offs."""

import threading
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shoofly
from shoofly.models.budgets import count_sets, full_sets
from shoofly.models.route.operator import RouteOperator
from shoofly.study import Closures, elements_of
from tests.route.reference import KINDS, random_study

seeds = st.integers(0, 2**32)
ks = st.sampled_from([0, 1, 2, 2.5, 3])


class BruteForce:
    """Every affordable closure of a study with about a dozen candidates, and its cost."""

    def __init__(self, seed, k):
        mixed = seed % 3 == 0
        self.study = random_study(seed, nodes=4 if mixed else 6, links=6 if mixed else 11, weights=seed % 2)
        self.kinds = KINDS if mixed else ["link"]
        self.elements, operator = elements_of(self.study), RouteOperator(self.study)
        self.names = self.elements.names[self.elements.candidates(self.kinds)].tolist()
        self.costs = {
            each: operator.solve(Closures(each)).cost for each in self.sets(self.elements.close_costs, k)
        }

    def sets(self, prices, budget):
        found = [(frozenset(), 0.0)]
        for name in self.names:
            price = prices[self.elements.position[name]]
            found += [(each | {name}, spent + price) for each, spent in found if spent + price <= budget]
        return [each for each, _ in found]

    def worst(self, protected=(), k=np.inf):
        ranked = sorted(self.costs, key=self.costs.get, reverse=True)
        fits = (
            each for each in ranked if self.elements.close_costs[self.elements.positions(each)].sum() <= k
        )
        return self.costs[next(each for each in fits if each.isdisjoint(protected))]

    def best(self, budget, k=np.inf):
        return min(self.worst(each, k) for each in self.sets(self.elements.protect_costs, budget))

    def is_minimal(self, closed):
        closed = frozenset(closed)
        return all(self.costs[closed - {name}] < self.costs[closed] - 1e-7 for name in closed)


@pytest.mark.parametrize("method", ["auto", "branch", "cover", "dual", "enumerate"])
@settings(max_examples=30)
@given(seeds, ks)
def test_worst_agrees_with_brute_force(method, seed, k):
    brute = BruteForce(seed, k)
    protected = brute.names[: seed % 5 // 2]
    result = shoofly.worst(
        brute.study, k=k, elements=brute.kinds, protected=protected, method=method, gap=1e-7
    )
    assert result.status == "optimal"
    assert result.cost == pytest.approx(brute.worst(protected)) == brute.costs[frozenset(result.closed)]
    assert result.lower_bound <= result.cost <= result.upper_bound
    assert brute.is_minimal(result.closed)
    assert set(protected).isdisjoint(result.closed)


@settings(max_examples=25)
@given(seeds, st.integers(2, 4))
def test_the_tuned_searches_agree_on_larger_studies(seed, k):
    study = random_study(seed, nodes=25, links=90, rows=12, weights=False)
    cover, branch = (shoofly.worst(study, k=k, method=method, gap=0) for method in ("cover", "branch"))
    assert cover.cost == pytest.approx(branch.cost)
    assert cover.status == branch.status == "optimal"


@pytest.mark.parametrize("method", ["auto", "branch", "implicit", "enumerate"])
@settings(max_examples=20)
@given(seeds, st.sampled_from([1, 2]), st.sampled_from([0, 1, 2, 2.5]))
def test_protect_agrees_with_brute_force(method, seed, k, budget):
    brute = BruteForce(seed, k)
    result = shoofly.protect(brute.study, k=k, budget=budget, elements=brute.kinds, method=method, gap=0)
    protected = frozenset(result.protected)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(brute.best(budget)) == brute.worst(protected)
    assert protected in brute.sets(brute.elements.protect_costs, budget)
    assert all(brute.worst(protected - {name}) > result.cost + 1e-7 for name in protected)
    assert result.unprotected_cost == pytest.approx(brute.worst())
    for policy in result.policies.itertuples():
        assert policy.cost == pytest.approx(brute.worst(policy.protected))


@settings(max_examples=15)
@given(seeds)
def test_top_lists_the_worst_minimal_closures(seed):
    brute = BruteForce(seed, 2)
    top = shoofly.worst(brute.study, k=2, elements=brute.kinds, top=6, gap=0).top
    minimal = sorted(
        (cost for each, cost in brute.costs.items() if each and brute.is_minimal(each)), reverse=True
    )
    assert top["cost"].tolist() == pytest.approx(minimal[:6])
    assert len({frozenset(each) for each in top["closed"]}) == len(top)


@settings(max_examples=10)
@given(seeds)
def test_curves_give_the_answer_at_every_level(seed):
    brute = BruteForce(seed, 2)
    failures = shoofly.worst(brute.study, k=2, elements=brute.kinds, curve=True, gap=0).curve
    assert failures["cost"].tolist() == pytest.approx([brute.worst(k=k + 1e-9) for k in failures["k"]])
    budgets = shoofly.protect(brute.study, k=2, budget=2, elements=brute.kinds, curve=True, gap=0).curve
    assert budgets["cost"].tolist() == pytest.approx(
        [brute.best(budget + 1e-9) for budget in budgets["budget"]]
    )
    assert (failures["k"].iloc[[0, -1]].tolist(), budgets["budget"].iloc[[0, -1]].tolist()) == (
        [0, 2],
        [0, 2],
    )


@settings(max_examples=15)
@given(seeds)
def test_a_list_of_k_gives_the_least_worst_regret(seed):
    brute = BruteForce(seed, 3)
    least = {k: brute.best(2, k) for k in (1, 2, 3)}

    def regret(protected):
        return max(brute.worst(protected, k) - least[k] for k in least)

    result = shoofly.protect(brute.study, k=[1, 2, 3], budget=2, elements=brute.kinds, gap=0)
    expected = min(map(regret, brute.sets(brute.elements.protect_costs, 2)))
    assert [result.regret, regret(result.protected)] == pytest.approx([expected] * 2, abs=1e-6)
    assert result.status == "optimal"


@pytest.mark.parametrize("method", ["branch", "cover", "enumerate", "dual"])
@pytest.mark.parametrize("reports", [0, 1, 3, 8])
def test_a_stopped_search_gives_true_bounds_and_an_honest_status(method, reports):
    study = random_study(11, nodes=9, links=24, rows=12)
    for ask, more in ((shoofly.worst, {}), (shoofly.protect, {"budget": 1})):
        stop, heard = threading.Event(), []

        def listen(progress, stop=stop, heard=heard):
            heard.append(progress)
            if len(heard) > reports:
                stop.set()

        truth = ask(study, k=2, gap=0, **more).cost
        result = ask(study, k=2, method=method, stop=stop, progress=listen, **more)
        assert result.lower_bound - 1e-6 <= truth <= result.upper_bound + 1e-6
        assert result.status == (
            "optimal"
            if result.upper_bound - result.lower_bound <= 1e-4 * result.upper_bound
            else "interrupted"
        )
        assert shoofly.plan(study, close=result.closed).cost == pytest.approx(result.cost)


def test_a_time_limit_that_has_passed_is_reported():
    result = shoofly.worst(random_study(11, nodes=9, links=24, rows=12), k=2, time_limit=1e-9)
    assert result.status == "time_limit"
    assert result.lower_bound < result.upper_bound


def test_a_k_above_the_number_of_elements_is_all_of_them():
    study = random_study(3, nodes=12, links=40)
    everything = shoofly.plan(study, close=shoofly.scan(study).elements["element"])
    result = shoofly.worst(study, k=1000)
    assert (result.cost, result.status) == (pytest.approx(everything.cost), "optimal")
    assert all(
        shoofly.plan(study, close=set(result.closed) - {name}).cost < result.cost for name in result.closed
    )


@given(st.lists(st.sampled_from([0, 0.1, 0.2, 1, 2]), max_size=7), st.sampled_from([0, 0.3, 1, 2.2]))
def test_full_sets_are_the_affordable_sets_that_nothing_extends(prices, budget):
    every = [set(each) for size in range(8) for each in combinations(range(len(prices)), size)]
    affordable = [each for each in every if sum(prices[at] for at in each) <= budget + 1e-12]
    full = [sorted(each) for each in affordable if not any(each < other for other in affordable)]
    assert sorted(map(sorted, full_sets(np.array(prices), budget))) == sorted(full)
    assert count_sets(np.array(prices), budget) == len(affordable if len(set(prices)) > 1 else full)


def test_a_grid_of_cases_shows_what_is_protected_in_all_of_them():
    study = random_study(11, nodes=9, links=24, rows=12)
    result = shoofly.protect(study, budget=2, k=1, demand_scale=[1, 2])
    assert result.cases["cost"].tolist() == pytest.approx([result.cost, 2 * result.cost])
    assert dict(result.consensus[["element", "case_share"]].to_numpy()) == dict.fromkeys(
        result.protected, 1.0
    )


@pytest.mark.parametrize(
    ("ask", "keywords", "complaint"),
    [
        ("worst", {"k": -1}, "-k is -1, which is negative"),
        ("protect", {"k": 1, "budget": -2}, "--budget is -2, which is negative"),
        ("worst", {"k": 1, "method": "implicit"}, "no --method 'implicit' for worst with the route model"),
        ("worst", {"k": 9, "method": "enumerate"}, r"would go through [\d,]+ scenarios"),
        ("protect", {"k": 4, "budget": 4, "method": "enumerate"}, r"would go through [\d,]+ scenarios"),
        ("worst", {"k": 1, "seed": 1}, "--seed has no effect"),
        ("worst", {"k": 1, "due_shift": 1}, "--due-shift has no effect"),
        ("worst", {"k": 1, "protected": "node:n1"}, "Protecting node:n1 has no effect"),
        ("protect", {"k": 1, "budget": 1, "swaps": 2}, "--swaps has no effect without --method tabu"),
        ("scan", {"elements": "lnk"}, "Did you mean 'link'"),
        ("scan", {"elements": "yard"}, "Closing a yard means nothing to the route model"),
        ("plan", {"close": "link:1=0.4"}, "no capacity that the route model uses"),
        ("plan", {"close": "nod:n1"}, "Did you mean 'node:n1'"),
        ("plan", {"timelimit": 3}, "Did you mean 'time_limit'"),
    ],
)
def test_bad_questions_name_their_cause(ask, keywords, complaint):
    with pytest.raises(shoofly.InputError, match=complaint):
        getattr(shoofly, ask)(random_study(1, nodes=20, links=80), **keywords)


@pytest.mark.parametrize("method", ["auto", "implicit", "enumerate"])
@pytest.mark.parametrize(
    ("table", "size", "cost"), [("appendix-b", 1, 12_263_378), ("appendix-c", 2, 13_016_982)]
)
def test_an_operator_that_looks_costs_up_gives_the_thesis_its_own_answers(outside, method, table, size, cost):
    rows = pd.read_csv(outside / "samples" / "thesis" / f"{table}.csv")
    costs = {
        frozenset(f"node:{name.strip()}" for name in row.closed.split(";")): row.cost
        for row in rows.itertuples()
    }
    names = sorted(name.removeprefix("node:") for name in frozenset().union(*costs))

    class Lookup:
        def __init__(self, study):
            pass

        def solve(self, closures):
            return shoofly.Outcome(cost=costs.get(closures.closed, 0))

    demand = pd.DataFrame({"origin": names[:1], "destination": names[1:2], "amount": [1]})
    study = shoofly.Study(links=pd.DataFrame({"from": names[:-1], "to": names[1:]}), demand=demand)
    result = shoofly.protect(study, budget=size, k=size, elements="node", model=Lookup, method=method)
    assert (result.cost, result.status) == (cost, "optimal")
    assert "node:Atlanta" in result.protected
