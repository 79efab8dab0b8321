import os
import subprocess
import sys

import pytest

import shoofly
from shoofly.api.demo import demo_study
from tests.cli.commands import shoofly_command

ALWAYS = {
    "format",
    "command",
    "model",
    "status",
    "cost",
    "baseline_cost",
    "unserved",
    "lower_bound",
    "upper_bound",
    "seconds",
}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "study"
    shoofly.save(demo_study(), folder)
    return folder


@pytest.mark.parametrize(
    ("words", "own"),
    [
        ("plan --close terminal:Chicago", "closed breakdown shipments links"),
        ("scan", "elements"),
        ("worst -k 2 --top 3 --curve", "closed top curve"),
        ("protect --budget 2 -k 1,2", "protected closed unprotected_cost policies regrets"),
        ("protect --budget 1 -k 1 --demand-scale 1,2", "cases consensus"),
        ("schedule", "movements"),
        ("tradeoff --model flow --points 3", "points"),
        ("risk --budget 1", "expected_annual_loss protected"),
        ("expand --budget 1e8", "projects built"),
    ],
)
def test_json_is_one_object_with_the_promised_keys_and_loads_back(demo, tmp_path, words, own):
    command, *flags = words.split()
    done = shoofly_command(command, demo, *flags, "--json", "--out", tmp_path)
    assert done.status == 0, done.err
    assert ALWAYS | set(own.split()) <= set(done.json)
    assert shoofly.load_result(tmp_path).to_dict() == done.json
    assert "report.html" in done.err


def test_report_draws_a_saved_result_again(demo, tmp_path):
    shoofly_command("scan", demo, "--out", tmp_path)
    (tmp_path / "report.html").unlink()
    assert shoofly_command("report", tmp_path).status == 0
    assert "matters most" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("command", ["check", "scan"])
def test_bad_data_gives_every_problem_with_its_place_and_status_2(tmp_path, command):
    (tmp_path / "nodes.csv").write_text("id\nOslo\nHamar\nOslo\n")
    (tmp_path / "links.csv").write_text("from,to,length\nOslo,Hamr,3\nOslo,Hamar,-1\n")
    (tmp_path / "demand.csv").write_text("origin,destination,amount\nOslo,Hamar,NaN\n")
    (tmp_path / "study.toml").write_text("[costs]\nunserved_penalti = 3\n")
    done = shoofly_command(command, tmp_path)
    assert (done.status, done.out) == (2, "")
    for expected in (
        "nodes.csv, row 4, column id, value 'Oslo'",
        "links.csv, row 2, column to, value 'Hamr'",
        "Did you mean 'Hamar'?",
        "links.csv, row 3, column length, value '-1'",
        "demand.csv, row 2, column amount, value 'NaN'",
        "Did you mean 'unserved_penalty'?",
    ):
        assert expected in done.err


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("scan --format xlsx", "--format has no effect without --out"),
        ("scan --demand-scale big", "not a number"),
        ("scan --model rout", "Did you mean 'route'?"),
        ("plan --close terminal:Chicgo", "Did you mean 'terminal:Chicago'?"),
        ("plan --scheduler tcp://127.0.0.1:1", "--scheduler has no effect"),
        ("worst -k 1 --gap 5", "it is a fraction"),
        ("worst", "Missing option"),
    ],
)
def test_bad_usage_is_status_2_with_a_reason(demo, words, complaint):
    command, *flags = words.split()
    done = shoofly_command(command, demo, *flags)
    assert done.status == 2
    assert complaint in done.err


def test_help_loads_nothing_heavy():
    code = "import sys, shoofly.cli; print(*sorted({'numpy', 'pandas', 'bokeh', 'numba'} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "\n"
    )


def test_a_narrow_ascii_terminal_shows_any_name(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,length\nTromsø,[red]東京\x1b[2J,3\n", "utf-8")
    (tmp_path / "demand.csv").write_text("origin,destination,amount\nTromsø,[red]東京\x1b[2J,1\n", "utf-8")
    terminal = os.environ | {"PYTHONIOENCODING": "ascii", "COLUMNS": "40", "LC_ALL": "C"}
    done = subprocess.run(
        [sys.executable, "-m", "shoofly", "scan", tmp_path], capture_output=True, env=terminal
    )
    assert done.returncode == 0, done.stderr
    assert b"[red]" in done.stdout
    assert b"\x1b" not in done.stdout
