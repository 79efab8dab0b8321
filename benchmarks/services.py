"""Protecting the terminals of a rail-truck network. "3/3" is three protected against three closed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from unittest.mock import patch

import shoofly
from benchmarks.harness import Figure, Measured, benchmark, measure, study
from benchmarks.intermodal import intermodal
from shoofly.analyses.search.adversary import Adversary
from shoofly.engine.control import Control
from shoofly.models.services.formulation import Formulation
from shoofly.models.services.offer import intact_offer
from shoofly.models.services.operator import ServicesOperator
from shoofly.models.services.tree import Tree
from shoofly.study import INTACT, elements_of

IMPLICIT_SECONDS, METHOD_SECONDS, SIZE_SECONDS = 75, 8, 25


def _protect(network: "shoofly.Study", size: int, **options: object) -> Measured:
    shoofly.plan(intermodal(9))  # loads the kernels
    return measure(lambda: shoofly.protect(network, budget=size, k=size, **options))


def _verdict(run: Measured) -> str:
    result = run.value
    if result.status == "optimal":
        return f"proved in {run.seconds:.2f} s"
    return f"gap {1 - result.lower_bound / result.upper_bound:.2%} after {run.seconds:.1f} s"


@contextmanager
def _counting() -> Iterator[dict[str, list[object]]]:
    """The scenarios that operators solve exactly, and those that they only bound."""
    asked: dict[str, list[object]] = {"solve": [], "estimate": []}

    def counted(name: str) -> object:
        method = getattr(ServicesOperator, name)
        return lambda operator, closures: asked[name].append(closures) or method(operator, closures)

    with patch.multiple(ServicesOperator, **{name: counted(name) for name in asked}):
        yield asked


@benchmark
def eastern() -> Iterator[Figure]:
    """`protect` from 1/1 to 9/9, each from nothing, with its comparisons to the other policies."""
    for size in range(1, 10):
        run = _protect(study("eastern"), size, time_limit=20)
        met = run.value.status == "optimal" and run.seconds <= 10 and run.megabytes <= 1000
        yield Figure(
            f"`eastern` {size}/{size}", f"{_verdict(run)}, {run.megabytes:.0f} MB", "10 s and 1 GB", met
        )


@benchmark
def tight() -> Iterator[Figure]:
    """The same network with cheaper trucks and less room, so that many closures cost nearly the same."""
    for size in (5, 7, 9):
        run = _protect(study("eastern-tight"), size, time_limit=60)
        target = ("60 s", run.value.status == "optimal") if size == 5 else ()
        yield Figure(f"`eastern-tight` {size}/{size}", _verdict(run), *target)


def _variants() -> Iterator[tuple[str, dict[str, object]]]:
    for method in ("auto", "implicit", "enumerate", "traffic", "decomposition"):
        yield f"`{method}`", {"method": method}
    for swaps, start in product((1, 2), ("worst", "random")):
        yield f"`tabu --swaps {swaps} --start {start}`", {"method": "tabu", "swaps": swaps, "start": start}


@benchmark
def methods() -> Iterator[Figure]:
    """Every method on `eastern` 3/3, with the same operator, on one core, for at most 8 s.

    The gap is from a method's exactly priced protection to the proved optimum. The last run is implicit
    enumeration as in the thesis, with no bounds: it solves each scenario exactly, though only once. It has
    75 s, and counts at that limit if it is stopped.
    """
    network, runs = study("eastern"), []
    shoofly.plan(intermodal(9))

    def compare(what: str, **options: object) -> Figure:
        with _counting() as asked:
            runs.append(run := measure(lambda: shoofly.protect(network, budget=3, k=3, workers=1, **options)))
        cost = shoofly.worst(network, k=3, protected=run.value.protected).cost
        gap = max(cost / runs[0].value.cost - 1, 0.0)
        work = f"{len(asked['solve']):,} solved and {len(asked['estimate']):,} bounded"
        return Figure(
            what, f"{cost:,.0f} USD, gap {gap:.2%}, {work}, {run.seconds:.2f} s ({run.value.status})"
        )

    for what, options in _variants():
        yield compare(what, time_limit=METHOD_SECONDS, **options)
    with patch("shoofly.analyses.protect.Adversary", lambda *given: Adversary(*given[:2], "enumerate")):
        yield compare("`implicit`, solving every scenario", method="implicit", time_limit=IMPLICIT_SECONDS)
    ratio = runs[-1].seconds / runs[0].seconds
    least = "" if runs[-1].value.status == "optimal" else "at least "
    yield Figure("`auto` against that", f"{least}{ratio:.0f} times faster", "100 times", ratio >= 100)


@benchmark
def sizes() -> Iterator[Figure]:
    """3/3 on generated networks (`benchmarks/intermodal.py`, seed 0), with 25 s for each."""
    for terminals in (18, 36, 60, 100):
        network = intermodal(terminals)
        run = _protect(network, 3, time_limit=SIZE_SECONDS)
        what = f"{terminals} terminals, {len(network.services)} services, {len(network.demand):,} rows"
        yield Figure(what, f"{_verdict(run)}, {run.megabytes:.0f} MB")


@benchmark
def one_plan() -> Iterator[Figure]:
    """The intact `eastern-tight` on one core: branch and cut, against HiGHS alone on the same formulation."""
    shoofly.plan(intermodal(9))
    network = study("eastern-tight")
    offer = intact_offer(network)
    opening = offer.opening(elements_of(network).damage(INTACT))
    ours, plain = (Tree(Formulation(offer), opening, Control()) for _ in range(2))
    own, solver = measure(lambda: ours.grow(10_000)), measure(plain.hand_over)
    assert ours.proved and plain.proved and math.isclose(ours.plan.cost, plain.plan.cost, rel_tol=2e-4)  # noqa: PT018
    ratio = solver.seconds / own.seconds
    yield Figure("One plan", f"{own.seconds:.2f} s against {solver.seconds:.2f} s: {ratio:.0f} times faster")
