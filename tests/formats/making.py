"""Small files for the tests of readers and importers."""

import json

import pytest
from openpyxl import Workbook

import shoofly

NODES = [
    ["id", "name", "lon", "lat", "terminal"],
    ["007", "Zürich Süd", 8.5403, 47.378, "yes"],
    ["NA", "Malmö, C", 13, 55.6091, "no"],
    ["1e5", "Genève", 6.142, 46.21, "yes"],
]
LINKS = [
    ["id", "from", "to", "length", "cost", "one_way"],
    ["L1", "007", "NA", 1234.5, 12000, "yes"],
    ["L2", "NA", "1e5", 10.25, 3, "no"],
    ["L3", "1e5", "007", 7, 0.5, "no"],
]
DEMAND = [["origin", "destination", "amount"], ["007", "NA", 1200], ["NA", "1e5", 35.5]]
TABLES = {"nodes": NODES, "links": LINKS, "demand": DEMAND}


def text_of(rows, separator=",", number=str):
    def cell(value):
        text = value if isinstance(value, str) else number(value)
        return f'"{text}"' if separator in text else text

    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


def folder_of(path, save=lambda rows: text_of(rows).encode(), **changed):
    """The small study in a folder. `changed` gives a table's rows or text, or None to leave it out."""
    path.mkdir(parents=True, exist_ok=True)
    for name, rows in (TABLES | changed).items():
        if rows is not None:
            data = save(rows) if isinstance(rows, list) else rows.encode() if isinstance(rows, str) else rows
            (path / ("study.toml" if name == "settings" else f"{name}.csv")).write_bytes(data)
    return path


def workbook_of(path, sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def geojson_of(path, features):
    """Each feature is its coordinates and its properties. The depth of the coordinates gives their kind."""

    def depth(value):
        return 1 + depth(value[0]) if isinstance(value, list | tuple) else 0

    kinds = {1: "Point", 2: "LineString", 3: "MultiLineString"}
    listed = [
        {"type": "Feature", "properties": fields, "geometry": {"type": kinds[depth(at)], "coordinates": at}}
        for at, fields in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}), "utf-8")
    return path


def problems_of(call, *arguments, **keywords):
    with pytest.raises(shoofly.InputError) as raised:
        call(*arguments, **keywords)
    return [problem for problem in raised.value.problems if not problem.warning]


def refusal(call, *arguments, **keywords):
    return "\n".join(map(str, problems_of(call, *arguments, **keywords)))


def island_sizes(network):
    import networkx as nx

    graph = nx.Graph(list(zip(network.links["from"], network.links["to"], strict=True)))
    graph.add_nodes_from(network.nodes["id"])
    return sorted(map(len, nx.connected_components(graph)), reverse=True)
