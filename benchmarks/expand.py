"""Choosing projects."""

from collections.abc import Iterator
from functools import partial

import shoofly
from benchmarks.harness import Figure, benchmark, measure, study


@benchmark
def norway() -> Iterator[Figure]:
    """Its 22 projects cost 6.0 billion NOK in all. The time includes appraising each of them alone."""
    network = study("norway")
    shoofly.plan(network)
    for billions in (1, 3):
        run = measure(partial(shoofly.expand, network, budget=billions * 1e9))
        met = run.value.status == "optimal" and run.seconds <= 10
        what = f"`norway`'s 22 projects, with {billions} billion NOK"
        yield Figure(what, f"{run.seconds:.1f} s, {run.value.status}", "10 s", met)
    run = measure(partial(shoofly.expand, network, budget=1e9, against="worst", k=1, time_limit=30))
    yield Figure("With 1 billion NOK, against the worst failure", f"{run.seconds:.1f} s, {run.value.status}")
