"""Lines and stations to a network. At the equator, 0.001 degrees is about 111 metres."""

import json
import re

import geopandas
import numpy as np
import pytest
from typer.testing import CliRunner

import shoofly
from shoofly.cli import app
from shoofly.study import limits
from tests.formats.making import geojson_of, island_sizes, refusal, workbook_of

EAST = [(0, 0), (0.1, 0), (0.2, 0)]
KM = 111.319491  # in a degree of the equator


@pytest.fixture
def imported(tmp_path):
    def run(*features, more=(), **options):
        listed = [feature if isinstance(feature, tuple) else (feature, {}) for feature in features]
        return shoofly.import_gis(geojson_of(tmp_path / "rail.geojson", listed), *more, **options)

    return run


def test_lines_join_at_shared_vertices_but_not_where_they_cross(imported):
    branch, bridge = [(0.1, 0), (0.1, 0.1)], [(0.05, -0.1), (0.05, 0), (0.05, 0.1)]
    network = imported(EAST, branch, bridge)
    assert island_sizes(network) == [4, 2]
    assert network.links["length"].iloc[:2].tolist() == pytest.approx([KM / 10] * 2)
    near_bridge = [(0.1, -0.1), (0.1, 0.00001), (0.1, 0.1)]
    assert island_sizes(imported(EAST, near_bridge, snap=50)) == [2, 2]


def test_each_gap_is_listed_with_a_snap_that_closes_it(imported):
    random = np.random.default_rng(1)
    lines = [
        (start + np.cumsum(random.normal(0, 0.002, (3, 2)), axis=0)).tolist()
        for start in random.random((12, 2)) / 30
    ]
    found = re.findall(r"([\d,.]+) m at .* --snap ([\d.]+)", repr(imported(*lines)))
    gaps = [
        min(np.hypot((end[0] - at[0]) * KM, (end[1] - at[1]) * 110.574) for end in (a[0], a[-1]) for at in b)
        for a in lines
        for b in lines
        if a is not b
    ]
    nearest, snap = float(found[0][0].replace(",", "")), float(found[0][1])
    assert nearest == pytest.approx(1000 * min(gaps), abs=0.02)
    assert len(island_sizes(imported(*lines, snap=snap))) == 11
    assert len(island_sizes(imported(*lines, snap=snap - 0.11))) == 12


def test_a_wide_snap_does_not_fold_short_lines(imported):
    network = imported([(0, 0), (0.0001, 0)], [(0.00011, 0), (0.0002, 0), (0.0003, 0)], snap=100)
    assert (len(network.nodes), len(network.links)) == (3, 2)


def test_parts_loops_parallels_and_lines_of_no_length(imported):
    parts, ring = [[(0, 0), (0.1, 0)], [(0.1, 0), (0.2, 0)]], [(0.2, 0), (0.3, 0), (0.3, 0.1), (0.2, 0)]
    network = imported(
        parts, ring, [(0, 0), (0.05, 0.01), (0.05, 0.01), (0.1, 0)], [(1, 1), (1, 1)], demand="uniform"
    )
    assert (len(network.nodes), len(network.links)) == (3, 4)
    assert all(
        words in repr(network) for words in ("1 link parallel", "1 loop", "1 line of zero", "several parts")
    )
    assert (shoofly.scan(network.study).elements["increase"] > 0).sum() == 2


def test_the_north_american_fields_are_recognised(imported):
    def line(ident, tail, head, net="M", **more):
        return {"FRAARCID": ident, "FRFRANODE": tail, "TOFRANODE": head, "NET": net, "TRACKS": 2, **more}

    features = [
        (EAST, line(1, 10, 20, MILES=14.0, RROWNER1="NS")),
        ([(0.3, 0), (0.2, 0)], line(2, 20, 30, MILES=7.0)),  # drawn backwards
        ([[(0.1, 0), (0.1, 0.1)], [(0.1, 0.2), (0.1, 0.3)]], line(3, 40, 50, "Y")),  # touches, yet apart
        ([(0, 0), (0.3, 0)], line(4, 10, 30, "A")),
    ]
    network = imported(*features, demand="uniform")
    links = network.links.set_index("id")
    assert links[["from", "to"]].to_numpy().tolist() == [["10", "20"], ["20", "30"], ["40", "50"]]
    assert links["length"].tolist() == pytest.approx([14, 7, 22.115 / 1.609344], abs=1e-3)
    assert (links["tracks"].tolist(), links["RROWNER1"]["1"]) == ([2, 2, 2], "NS")
    assert network.nodes.set_index("id")["lon"]["30"] == 0.3
    assert network.study.settings.units.length == "mi"
    assert "by NET: 1 A" in repr(network)
    assert imported(*features, where="NET IN ('A', 'Y')").links["id"].tolist() == ["3", "4"]
    assert island_sizes(imported(*features, field={"from": "", "to": ""})) == [5, 2]
    assert "--where does not fit" in refusal(imported, *features, where="NETT = 'M'")


def test_fields_are_mapped_only_when_asked_or_sure(imported):
    line = (EAST, {"CAPACITY": 1, "TOLL": 10, "Trains": 40, "KMH": 50, "group": "coast"})
    branch = [(0.1, 0), (0.1, 0.1)]
    links = imported(line, branch, field={"cost": "toll", "train_capacity": "Trains", "speed": "KMH"}).links
    assert "capacity" not in links
    assert links.loc[0, ["source_CAPACITY", "cost", "train_capacity", "group"]].tolist() == [
        "1",
        5,
        40,
        "coast",
    ]
    assert links.loc[0, "hours"] == pytest.approx(KM / 500)
    assert "Did you mean 'Trains'?" in refusal(imported, line, field={"tracks": "Train"})
    assert "Did you mean 'tracks'?" in refusal(imported, line, field={"track": "Trains"})
    assert "row 1, column group, value 'coast'" in refusal(imported, line, field={"tracks": "group"})


def test_stations_cut_their_nearest_line(imported):
    stations = [((0.05, 0.001), {"name": "Mid"}), ((0.2, 0), {"name": "End"}), ((0.21, 0.1), {"name": "Far"})]
    network = imported(EAST, *stations, ((0.2, 0.000001), {"name": "Twin"}), demand="uniform")
    nodes = network.nodes.set_index("name")
    assert nodes.loc["Mid", ["id", "lon", "lat"]].tolist() == ["Mid", 0.05, 0]
    assert network.links["length"].tolist() == pytest.approx([KM * 0.05, KM * 0.15, 0])
    assert set(network.demand["origin"]) == set(nodes["id"][["Mid", "End", "Twin"]])
    assert re.search(r"over 1,000 m.*Far \(11,113 m\)", repr(network))


def test_gravity_demand_is_synthetic_in_every_result(imported):
    sizes = {"A": (0, 100), "B": (0.05, 100), "C": (0.2, 400)}
    stations = [((lon, 0), {"name": name, "population": size}) for name, (lon, size) in sizes.items()]
    study = imported(EAST, *stations, demand="gravity").study
    amounts = study.demand.set_index(["origin", "destination"])["amount"]
    assert amounts["A", "C"] == pytest.approx(amounts["A", "B"], rel=1e-3)
    assert amounts["C", "B"] == pytest.approx(amounts["A", "B"] * 4 / 3, rel=1e-3)
    assert any("synthetic" in note for note in shoofly.scan(study).notes)


def test_a_projected_shapefile_and_spreadsheets_reach_a_study_in_one_command(tmp_path):
    lines = geopandas.read_file(geojson_of(tmp_path / "a.json", [([(9, 50), (9.1, 50)], {})])).to_crs(25832)
    lines.assign(n=1).to_file(tmp_path / "rail.shp")
    (tmp_path / "stops.csv").write_text("Name;Longitude;Latitude\nHanau;9,0;50,0\nAlzenau;9,1;50,0\n")
    workbook_of(tmp_path / "flows.xlsx", {"2030": [["From", "To", "Tonnes"], ["hanau", "Alzenau", 10]]})
    files = [str(file) for pattern in ("flows*", "rail.*", "stops*") for file in tmp_path.glob(pattern)]
    words = ["import", "gis", *files, "--field", "amount=Tonnes", "--out", str(tmp_path / "study"), "--json"]
    assert json.loads(CliRunner().invoke(app, words).stdout)["demand_rows"] == 1
    assert shoofly.plan(shoofly.load(tmp_path / "study")).cost == pytest.approx(71.696, abs=0.01)
    assert "no effect" in str(CliRunner().invoke(app, [*words, "--cost", "n"]).exception)
    (tmp_path / "rail.prj").unlink()
    assert "--crs" in refusal(shoofly.import_gis, tmp_path / "rail.shp")
    assert shoofly.import_gis(tmp_path / "rail.shp", crs="EPSG:25832").nodes["lon"].tolist() == [9, 9.1]


def test_raw_openstreetmap(tmp_path):
    def tags(**pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    def way(ident, nodes, **pairs):
        return f'<way id="{ident}">' + "".join(f'<nd ref="{at}"/>' for at in nodes) + tags(**pairs) + "</way>"

    marks = {
        1: tags(railway="station", name="West"),
        2: tags(railway="switch"),
        3: tags(railway="halt", name="East"),
    }
    text = "".join(
        f'<node id="{at}" lat="0" lon="{at / 10}">{marks.get(at, "")}</node>' for at in (1, 2, 3, 4)
    )
    text += way(11, [1, 2], railway="rail", maxspeed="50 mph", tracks=2) + way(
        12, [2, 3], railway="rail", tracks="1;2"
    )
    text += way(13, [3, 4], railway="abandoned") + way(14, [1, 4], highway="primary")
    (tmp_path / "a.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{text}</osm>')
    network = shoofly.import_gis(tmp_path / "a.osm", demand="uniform")
    assert network.links["id"].tolist() == ["11", "12"]
    assert network.links.loc[0, ["tracks", "hours"]].tolist() == pytest.approx([2, KM / 10 / 80.4672])
    assert network.demand["origin"].tolist() == ["West", "East"]
    assert all(words in repr(network) for words in ("1 abandoned", "1 switch", "1;2"))


def test_a_network_with_no_demand_is_saved_for_it_to_be_added(imported, tmp_path):
    network = imported(EAST)
    assert "--demand" in refusal(lambda: network.study)
    shoofly.save(network, tmp_path / "study")
    with (tmp_path / "study" / "demand.csv").open("a") as file:
        file.write("1,2,5\n")
    assert shoofly.plan(shoofly.load(tmp_path / "study")).cost == pytest.approx(KM)


def test_bad_files_are_refused_clearly(imported, tmp_path, monkeypatch):
    assert "look swapped" in refusal(imported, [(35, 139), (36, 140)])
    assert "no lines" in refusal(imported, ((0, 0), {}))
    assert "not a distance" in refusal(imported, EAST, snap=-1)
    assert "no such file" in refusal(shoofly.import_gis, tmp_path / "none.shp")
    monkeypatch.setattr(limits, "GIS_FEATURES", 1)
    assert "--where" in refusal(imported, EAST, EAST)
