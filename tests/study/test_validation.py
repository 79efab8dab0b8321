"""The one validator, on studies made in code."""

import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shoofly
from shoofly.study import columns_of, limits
from shoofly.study.numerals import decimal_marks, read_numeral, read_numerals
from tests.formats.making import problems_of, refusal

NODES = {
    "id": ["A", "B", "C"],
    "name": ["Oslo", "Moss", "Moss"],
    "lon": [10.75, 10.66, 11.4],
    "lat": [59.9, 59.4, 59.1],
}
LINKS = {"from": ["A", "B"], "to": ["B", "C"], "length": [60.0, 70.0]}
DEMAND = {"origin": ["A"], "destination": ["C"], "amount": [5]}


def made(nodes=None, links=None, demand=DEMAND, **more):
    tables = {"nodes": NODES | (nodes or {}), "links": LINKS | (links or {}), "demand": demand}
    return shoofly.Study(**{name: pd.DataFrame(cells) for name, cells in tables.items()}, **more)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *[
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
            ("1 234", 1234),
            ("1,234,567", 1234567),
            ("12,34,567", 1234567),
        ],
        *[
            ("0,125", 0.125),
            ("1234,567", 1234.567),
            ("1.234", 1.234),
            ("1,5E+03", 1500),
            ("\u22122", -2),
            ("１２", 12),
        ],
    ],
)
def test_numbers_that_have_one_reading(text, number):
    assert read_numeral(text) == number


@pytest.mark.parametrize(
    "text", ["NaN", "n/a", "1_000", "1,2,3", "12 34", "5%", "3k", "20 min", "10²", "0x10", "-"]
)
def test_what_is_no_number_is_refused(text):
    (problem,) = problems_of(made, links={"length": ["1", text]})
    assert (problem.row, problem.column, problem.value, problem.message) == (
        2,
        "length",
        text,
        "Not a number.",
    )


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_any_number_in_any_style_keeps_every_digit(numbers, style):
    texts = [f"{number:,}".translate(str.maketrans(",.", style)) for number in numbers]
    assert read_numerals(texts, style[1], regional=True).values.tolist() == numbers


@pytest.mark.parametrize(
    ("cell", "marks"),
    [
        *[
            (cell, {"."})
            for cell in ("12.5", "0.125", ".125", "1234.567", "1.2345", "1,234.567", "1,234,567")
        ],
        *[(cell, {","}) for cell in ("12,5", "0,125", "1 234,567", "1.234.567")],
        *[(cell, set()) for cell in ("1,234", "10.234", "100", "1 234")],
    ],
)
def test_what_proves_a_decimal_mark(cell, marks):
    assert decimal_marks([["1", cell], []]) == marks


def test_one_unit_is_passed_over_and_a_mixture_is_refused():
    study = made(links={"length": ["60 km", "70km"]})
    assert (study.links["length"].tolist(), len(study.warnings)) == ([60, 70], 1)
    assert "mixes units" in refusal(made, links={"length": ["60 km", "70 mi"]})


def test_a_missing_value_in_code_is_a_blank():
    assert columns_of(made(links={"capacity": [math.nan, 4]})).numbers("links", "capacity").tolist() == [
        math.inf,
        4,
    ]


def test_a_flood_of_faults_is_counted_not_listed():
    found = problems_of(made, demand={"origin": ["Z"] * 5000, "destination": "A", "amount": 1})
    assert len(found) < 2000
    assert "5,000 rows" in str(found[-1])


def test_misspellings_get_a_suggestion():
    assert "Did you mean 'capacity'?" in str(made(links={"capacty": [1, 2]}).warnings[0])
    assert "Did you mean 'rail'?" in str(made(links={"mode": ["rail", "Rail"]}).warnings[0])
    assert "belongs under [files]" in refusal(made, settings={"decimal": ","})
    assert "Did you mean 'Oslo'?" in refusal(made, demand=DEMAND | {"origin": ["Olso"]})


def test_text_ids_that_only_look_alike_stay_apart():
    tables = {"nodes": {"id": ["007", "8", "C"]}, "links": {"from": ["007", "8.0"], "to": ["8", "C"]}}
    assert made(**tables, demand=DEMAND | {"origin": [7]}).demand["origin"].tolist() == ["007"]
    assert "Did you mean '007'?" in refusal(made, **tables, demand=DEMAND | {"origin": ["7"]})


def test_demand_may_name_places_unless_the_name_is_shared():
    assert made(demand=DEMAND | {"origin": [" OSLO"]}) == made()
    assert "Use one of their ids: B, C." in refusal(made, demand=DEMAND | {"origin": ["Moss"]})


def test_demand_may_give_coordinates_within_a_distance():
    demand = {"origin_lon": [10.75], "origin_lat": [59.92], "destination": ["C"], "amount": [5]}
    assert "'A', is 2,228 m away" in refusal(made, demand=demand)
    study = made(demand=demand, settings={"files": {"within": 2500}})
    assert (study.demand["origin"].tolist(), "2,228 m" in str(study.warnings[0])) == (["A"], True)
    assert "swapped" in refusal(made, demand=demand | {"origin_lon": [59.9], "origin_lat": [10.75]})


def test_swapped_projected_and_lone_coordinates_are_pointed_out():
    assert "swapped" in refusal(made, nodes={"lon": [41.8, 39.1, 38.6], "lat": [-87.6, -94.6, -90.2]})
    assert "swapped" in str(made(nodes={"lon": [41.8, 39.9, 40.4], "lat": [-87.6, -83.0, -80.0]}).warnings[0])
    assert made(nodes={"lon": [10.75, 59.4, 11.4], "lat": [59.9, 10.66, 59.1]}).warnings[0].row == 2
    assert "projected" in refusal(made, nodes={"lon": [597e3] * 3, "lat": [6643e3] * 3})
    assert "row 3, column lat" in refusal(made, nodes={"lat": [59.9, 59.4, None]})
    assert "swapped" in str(
        made(links={"geometry": ["LINESTRING (59.9 10.75, 59.4 10.66)", None]}).warnings[0]
    )


@pytest.mark.parametrize(
    "wkt",
    [
        *("POINT (1 2)", "LINESTRING (1 2)", "LINESTRING EMPTY", "LINESTRING (1 2, nan 3)", "a line"),
        "LINESTRING (597000 6643000, 594000 6589000)",
        pytest.param("GEOMETRYCOLLECTION (" * 100_000, id="deep"),
        pytest.param("LINESTRING (" + "1 2, " * (limits.WKT_LENGTH // 5) + "1 2)", id="long"),
    ],
)
def test_bad_geometry_is_placed(wkt):
    (problem,) = problems_of(made, links={"geometry": [None, wkt]})
    assert (problem.row, problem.column) == (2, "geometry")


def test_stops_are_parsed_and_checked():
    study = made(services=pd.DataFrame({"id": ["S"], "stops": ["C > A>B"]}))
    assert columns_of(study).service_stops[0].tolist() == [2, 0, 1]
    services = pd.DataFrame({"id": list("STUV"), "stops": ["A", "A>>B", "A>Z", "A>A>B"]})
    found = [(problem.row, problem.value) for problem in problems_of(made, services=services)]
    assert found == [(1, "A"), (2, "A>>B"), (3, "Z"), (4, "A")]


def test_a_projects_numbers_may_be_in_any_style():
    projects = pd.DataFrame({"id": "P", "column": ["capacity", "name"], "value": ["1.400,5", "1,5"]})
    assert made(projects=projects).projects["value"].tolist() == ["1400.5", "1,5"]


def test_a_study_does_not_change():
    study = made()
    links = study.links
    links.loc[0, "length"] = 1.0
    assert study == made()
    assert study.replace(links=links).links["length"].tolist() == [1, 70]
