"""Reading and importing, on generated files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyogrio import raw

import shoofly
from benchmarks.harness import Figure, benchmark, measure
from shoofly.study import limits

_STEP = 0.02  # degrees between neighbours in the grid


def _grid(links: int) -> tuple[np.ndarray, np.ndarray]:
    """The places of a square grid's nodes, and the ends of its first `links` links."""
    side = int(np.sqrt(links / 2)) + 2
    at = np.arange(side * side).reshape(side, side)
    pairs = [
        np.stack([a.ravel(), b.ravel()], axis=1) for a, b in ((at[:-1], at[1:]), (at[:, :-1], at[:, 1:]))
    ]
    return np.stack(np.divmod(at.ravel(), side), axis=1) * _STEP + [5, 45], np.vstack(pairs)[:links]


def _write_study(folder: Path, links: int, rows: int, **style: str) -> None:
    random = np.random.default_rng(0)
    places, ends = _grid(links)
    trips = random.integers(len(places), size=(rows, 2))
    tables = {
        "nodes": {"id": range(len(places)), "lon": places[:, 0].round(5), "lat": places[:, 1].round(5)},
        "links": {"from": ends[:, 0], "to": ends[:, 1], "length": random.uniform(1, 9, links).round(2)},
        "demand": {
            "origin": trips[:, 0],
            "destination": trips[:, 1],
            "amount": random.uniform(1, 999, rows).round(2),
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False, **style)


@benchmark
def reading() -> Iterator[Figure]:
    """`load` reads and validates a generated grid with random demand from CSV, after one small study."""
    cases = (
        ("100,000 demand rows", 2_000, 100_000, None, {}),
        ("1,000,000 demand rows", 2_000, 1_000_000, 5, {}),
        ("1,000,000 demand rows with decimal commas", 2_000, 1_000_000, 5, {"sep": ";", "decimal": ","}),
        ("50,000 nodes, 100,000 links and 10,000 demand rows", 100_000, 10_000, 2, {}),
    )
    with tempfile.TemporaryDirectory() as folder:
        _write_study(Path(folder), 10, 10)
        shoofly.load(folder)
        for what, links, rows, most, style in cases:
            _write_study(Path(folder), links, rows, **style)
            done = measure(lambda: len(shoofly.load(folder).demand))
            assert done.value == rows
            measured = f"{done.seconds:.2f} s, {done.megabytes:.0f} MB"
            yield Figure(f"Read {what}", measured, f"{most} s" if most else "", most and done.seconds <= most)


@benchmark
def refusing() -> Iterator[Figure]:
    """`load` meets a demand table of twice the limit on rows."""

    def refused(folder: str) -> bool:
        try:
            shoofly.load(folder)
        except shoofly.InputError as error:
            return "limit" in str(error)
        return False

    with tempfile.TemporaryDirectory() as folder:
        _write_study(Path(folder), 10, 10)
        with Path(folder, "demand.csv").open("ab") as file:
            file.writelines([b"1,2,345.67\n" * (limits.TABLE_ROWS // 50)] * 100)
        done = measure(lambda: refused(folder))
    met = done.value and done.seconds <= 5 and done.megabytes <= 1000
    measured = f"{done.seconds:.2f} s, {done.megabytes:.0f} MB"
    yield Figure(f"Refuse {2 * limits.TABLE_ROWS:,} demand rows", measured, "5 s, 1 GB", met)


@benchmark
def gis_import() -> Iterator[Figure]:
    """`import_gis` with a snap of 2 m, and `save`, on a generated GeoPackage with a station to 100 lines.

    Each line has ten vertices, and its ends miss the grid's nodes by up to half a metre, so all must snap.
    """
    for count, most in ((10_000, None), (100_000, 30)):
        with tempfile.TemporaryDirectory() as folder:
            file = _write_lines(Path(folder, "rail.gpkg"), count)

            def work(file: Path = file) -> tuple[str, ...]:
                imported = shoofly.import_gis(file, snap=2)
                shoofly.save(imported, file.with_name("study"))
                return imported.summary

            done = measure(work)
        assert "The network is in one piece." in done.value
        measured = f"{done.seconds:.1f} s, {done.megabytes:.0f} MB"
        yield Figure(
            f"Import {count:,} GIS lines",
            measured,
            f"{most} s" if most else "",
            most and done.seconds <= most,
        )


def _write_lines(file: Path, count: int) -> Path:
    random = np.random.default_rng(0)
    places, ends = _grid(count)
    shares = np.linspace(0, 1, 10)[None, :, None]
    paths = places[ends[:, :1]] * (1 - shares) + places[ends[:, 1:]] * shares
    paths += random.uniform(-3e-6, 3e-6, paths.shape)
    layers = {"LineString": shapely.linestrings(paths), "Point": shapely.points(paths[::100, 4] + 1e-4)}
    for kind, shapes in layers.items():
        names = np.array([f"{kind} {at}" for at in range(len(shapes))], dtype=object)
        raw.write(
            file, shapely.to_wkb(shapes), [names], ["name"], layer=kind, geometry_type=kind, crs="EPSG:4326"
        )
    return file
