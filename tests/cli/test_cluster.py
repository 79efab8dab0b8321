import socket

import pandas as pd
import pytest

import shoofly
from shoofly.api.demo import demo_study
from shoofly.engine import cluster as cluster_module
from tests.cli.dask_cluster import cluster


def test_a_cluster_gives_the_local_answers_even_when_a_worker_is_killed(tmp_path):
    study = demo_study()
    with cluster(tmp_path, 2) as (address, workers):
        for ask, table, keywords in (
            (shoofly.scan, "elements", {}),
            (shoofly.worst, "links", {"k": 1, "method": "enumerate"}),
            (shoofly.risk, "exceedance", {"years": 30, "seed": 1}),
            (shoofly.protect, "cases", {"budget": 1, "k": 1, "demand_scale": [1, 2, 3]}),
        ):
            there, here = ask(study, scheduler=address, **keywords), ask(study, **keywords)
            pd.testing.assert_frame_equal(there.tables[table], here.tables[table])

        def kill_one(progress):
            if progress.done == 5:
                workers[0].kill()

        there = shoofly.scan(study, method="resolve", scheduler=address, progress=kill_one)
        assert workers[0].wait(10) != 0
    assert there.status == "optimal"
    pd.testing.assert_frame_equal(there.elements, shoofly.scan(study, method="resolve").elements)


def test_a_worker_with_another_version_is_refused(tmp_path):
    preload = tmp_path / "older.py"
    preload.write_text("import shoofly._version\nshoofly._version.__version__ = '0.0.1'\n")
    with (
        cluster(tmp_path, 1, "--preload", preload) as (address, _),
        pytest.raises(shoofly.InputError, match=r"has Shoofly 0\.0\.1"),
    ):
        shoofly.scan(demo_study(), scheduler=address)


def test_a_scheduler_with_no_workers_or_none_at_all_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 1)
    with cluster(tmp_path, 0) as (address, _), pytest.raises(shoofly.InputError, match="has no workers"):
        shoofly.scan(demo_study(), scheduler=address)
    with socket.socket() as deaf:  # our own port, on which nothing listens
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(shoofly.InputError, match="No Dask scheduler answers"):
            shoofly.scan(demo_study(), scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
