"""What a Dask cluster adds to each task, and to each run."""

import tempfile
from contextlib import closing
from pathlib import Path

import shoofly
from benchmarks.harness import Figure, benchmark, measure
from shoofly.api.demo import demo_study
from shoofly.engine.cluster import Cluster
from shoofly.engine.control import Control
from shoofly.engine.workers import Threads
from tests.cli.dask_cluster import cluster

TASKS = 1000


@benchmark
def overhead():
    """Tasks that do nothing, on two threads and on two worker processes of this machine."""
    with tempfile.TemporaryDirectory() as scratch, cluster(Path(scratch), 2) as (address, _):
        for name, workers in (
            ("threads", Threads(int, 2)),
            ("Dask", Cluster(address, lambda _: 0, Control())),
        ):
            with closing(workers):
                list(workers.map(max, range(10)))
                run = measure(lambda workers=workers: sum(workers.map(max, range(TASKS))))
            yield Figure(f"one task, on {name}", f"{1000 * run.seconds / TASKS:.2f} ms")
        shoofly.scan(demo_study(), method="resolve", scheduler=address)
        there, here = (
            measure(lambda at=at: shoofly.scan(demo_study(), method="resolve", scheduler=at))
            for at in (address, None)
        )
        yield Figure(
            "the demo's scan by `resolve`", f"{there.seconds:.2f} s on Dask, {here.seconds:.2f} s on threads"
        )
