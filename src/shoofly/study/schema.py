"""The study's tables as data. Reading, checking and the reference page all come from here."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

FORMAT = 1
UNLIMITED = math.inf


@dataclass(frozen=True)
class Column:
    """One column. `default` stands in for a blank cell; None leaves it unknown."""

    name: str
    kind: Literal["id", "node", "text", "number", "count", "flag"]
    meaning: str
    default: float | str | bool | None = None
    required: bool = False
    least: float = 0.0
    most: float = 1e15
    positive: bool = False
    synonyms: tuple[str, ...] = ()

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "count")


@dataclass(frozen=True)
class Table:
    """One table. With `numbered`, a blank id is the row's number."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    required: bool = False
    numbered: bool = False
    unique_ids: bool = True

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


def _coordinates(end: str, *others: str) -> Iterator[Column]:
    for axis, word, limit in (("lon", "longitude", 180), ("lat", "latitude", 90)):
        synonyms = (f"{end}_{word}", *(f"{other}_{each}" for other in others for each in (axis, word)))
        meaning = f"With a blank `{end}`, its {word}: the row takes the nearest node."
        yield Column(f"{end}_{axis}", "number", meaning, least=-limit, most=limit, synonyms=synonyms)


_FAILURE = (
    Column("closable", "flag", "`no` keeps it out of scans and searches.", True),
    Column("close_cost", "number", "What closing it takes from `-k`.", 1.0),
    Column("protect_cost", "number", "What protecting it takes from `--budget`.", 1.0),
    Column("failures_per_year", "number", "How often it fails, on average."),
    Column("outage_days", "number", "How long one failure lasts."),
)

_NODES = (
    Column("id", "id", "The node's id.", required=True, synonyms=("node_id", "node")),
    Column("name", "text", "Shown in place of the id."),
    Column(
        "lon", "number", "Longitude, WGS 84.", least=-180, most=180, synonyms=("longitude", "lng", "long")
    ),
    Column("lat", "number", "Latitude, WGS 84.", least=-90, most=90, synonyms=("latitude",)),
    Column("x", "number", "Position in a sketch, left to right.", least=-1e15, synonyms=("x_coord",)),
    Column("y", "number", "Position in a sketch, bottom to top.", least=-1e15, synonyms=("y_coord",)),
    Column("through", "flag", "`no`: trips only start or end here.", True),
    Column("terminal", "flag", "Freight can change mode here.", False),
    Column("transfer_cost", "number", "Cost of one unit changing mode.", 0.0),
    Column("transfer_hours", "number", "Time that a change of mode takes.", 0.0),
    Column("transfer_capacity", "number", "Most units that change mode in a period.", UNLIMITED),
    Column("yard", "flag", "Trains start, pick up and drop here. With no such column, everywhere.", False),
    Column("classification_cost", "number", "Cost of handling one car; blank takes the setting."),
    Column("train_capacity", "count", "Most trains that the yard handles.", UNLIMITED),
    Column("car_capacity", "number", "Most cars that the yard handles.", UNLIMITED),
    Column("holding_capacity", "count", "Most trains that wait here on their way.", UNLIMITED),
    Column("loading_capacity", "count", "Most trains that start here in the horizon.", UNLIMITED),
    *_FAILURE,
)

_LINKS = (
    Column("id", "id", "The link's id; blank takes the row's number.", synonyms=("link_id", "edge_id")),
    Column(
        "from",
        "node",
        "One end.",
        required=True,
        synonyms=("from_node_id", "from_node", "from_id", "source", "origin"),
    ),
    Column(
        "to",
        "node",
        "The other end.",
        required=True,
        synonyms=("to_node_id", "to_node", "to_id", "target", "destination"),
    ),
    Column("name", "text", "Shown in place of the id."),
    Column("mode", "text", "Any word, such as `rail`, `road` or `water`.", "rail"),
    Column("one_way", "flag", "Open only from `from` to `to`.", False, synonyms=("directed",)),
    Column("length", "number", "Length, in the study's unit.", synonyms=("distance",)),
    Column("cost", "number", "Cost of moving one unit; blank takes length times the mode's rate."),
    Column("hours", "number", "Running time; blank takes length over the mode's speed."),
    Column("capacity", "number", "Most units in a period, both directions together.", UNLIMITED),
    Column("train_capacity", "count", "Most trains in a period; blank takes it from `tracks`.", UNLIMITED),
    Column("tracks", "count", "Number of tracks; with `control`, gives `train_capacity`."),
    Column("control", "text", "Signalling: `TWC`, `ABS`, `CTC` or `TCS`."),
    Column("max_train_length", "number", "Longest train allowed.", UNLIMITED),
    Column("max_train_weight", "number", "Heaviest train allowed.", UNLIMITED),
    Column("track_capacity", "count", "Most trains on the link at one time.", UNLIMITED),
    Column("group", "text", "Links with one group close together, as on a bridge."),
    Column("project", "text", "The link exists only once this project is built."),
    Column("geometry", "text", "The link's line as WKT, in the nodes' coordinates.", synonyms=("wkt",)),
    *_FAILURE,
)

_DEMAND = (
    Column("id", "id", "The row's id; blank takes the row's number."),
    Column(
        "origin",
        "node",
        "Where the freight starts: a node's id or name.",
        required=True,
        synonyms=("from", "origin_id", "from_node_id", "o_zone_id", "source"),
    ),
    Column(
        "destination",
        "node",
        "Where it is due.",
        required=True,
        synonyms=("to", "destination_id", "to_node_id", "d_zone_id", "dest", "target"),
    ),
    Column(
        "amount",
        "number",
        "Units in one period.",
        required=True,
        synonyms=("volume", "quantity", "demand", "flow"),
    ),
    Column("commodity", "text", "Picks the cost factors in `[commodities]`."),
    Column("due_hours", "number", "The time allowed for the trip.", UNLIMITED),
    Column("late_penalty", "number", "Cost of one unit one hour late; blank takes the setting."),
    Column("unserved_penalty", "number", "Cost of one unit left behind; blank takes the setting."),
    Column("length", "number", "Length of all the row's cars together.", 0.0),
    Column("weight", "number", "Weight of all the row's cars together.", 0.0),
    *_coordinates("origin", "from", "o"),
    *_coordinates("destination", "to", "dest", "d"),
)

_SERVICES = (
    Column("id", "id", "The service's id.", required=True, synonyms=("service_id",)),
    Column("stops", "text", "Its stops in order, as `A>B>C`.", required=True),
    Column("capacity", "number", "Containers on one train.", UNLIMITED),
    Column("speed", "number", "Length in an hour; blank takes the speed of the mode `rail`.", positive=True),
    Column("cost_per_length", "number", "Cost of one container; blank takes the rate of the mode `rail`."),
    Column("train_cost_per_hour", "number", "Cost of one train, over its whole run.", 0.0),
)

_PROJECTS = (
    Column("id", "id", "Rows with one id are one project.", required=True, synonyms=("project_id",)),
    Column("cost", "number", "What the whole project costs; give it once, or the same on each row."),
    Column("element", "text", "What it changes, such as `link:A-B`; blank if it only adds links."),
    Column("column", "text", "The column of that element's table."),
    Column("value", "text", "What that cell becomes."),
)

TABLES = {
    table.name: table
    for table in (
        Table("nodes", "Stations, junctions, terminals and yards; by default, the links' ends.", _NODES),
        Table("links", "Track, road or water between two nodes.", _LINKS, required=True, numbered=True),
        Table("demand", "The freight to move in one period.", _DEMAND, required=True, numbered=True),
        Table("services", "Scheduled intermodal trains.", _SERVICES),
        Table("projects", "What could be built.", _PROJECTS, unique_ids=False),
    )
}
