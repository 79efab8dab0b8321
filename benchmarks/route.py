"""The link scan against plain re-solving, and the command's start-up."""

import subprocess
import sys
import time

import igraph
import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import shoofly
from benchmarks.harness import Figure, benchmark, measure, study
from shoofly.models.route.layout import Layout
from shoofly.study import elements_of

PEER_SECONDS = 10  # for igraph and NetworkX; SciPy always runs to the end


class Peer:
    """Solves again from the origins whose trees use the closed link, and from no others."""

    def __init__(self, layout):
        self.graph, self.trips, self.cost = layout.graph, layout.trips, layout.costs[0]
        self.vertices = len(self.graph.out_start) - 1

    def tree_costs(self, closed, trees):
        trips, found = self.trips, self.distances(closed, self.trips.root[trees])
        own = [slice(trips.start[tree], trips.start[tree + 1]) for tree in trees]
        pairs = zip(found, own, strict=True)
        return np.array(
            [trips.amount[at] @ np.minimum(row[trips.vertex[at]], trips.penalty[at]) for row, at in pairs]
        )


class SciPy(Peer):
    def __init__(self, layout):
        super().__init__(layout)
        order = self.graph.out_arcs  # built from its parts, so that parallel arcs stay apart
        self.matrix = csr_array(
            (self.cost[order], self.graph.head[order], self.graph.out_start), (self.vertices,) * 2
        )
        self.slot = np.argsort(order)

    def distances(self, closed, roots):
        self.matrix.data[self.slot[closed]] = np.inf
        found = dijkstra(self.matrix, indices=roots)
        self.matrix.data[self.slot[closed]] = self.cost[closed]
        return found


class IGraph(Peer):
    def __init__(self, layout):
        super().__init__(layout)
        self.network = igraph.Graph(
            self.vertices, np.column_stack([self.graph.tail, self.graph.head]), directed=True
        )

    def distances(self, closed, roots):
        weights = self.cost.copy()
        weights[closed] = np.inf
        return np.array(self.network.distances(roots.tolist(), weights=weights.tolist()))


class NetworkX(Peer):
    def __init__(self, layout):
        super().__init__(layout)
        self.network = nx.MultiDiGraph()
        for arc, ends in enumerate(zip(self.graph.tail.tolist(), self.graph.head.tolist(), strict=True)):
            self.network.add_edge(*ends, arc, weight=float(self.cost[arc]))

    def distances(self, closed, roots):
        arcs = [self.network[self.graph.tail[arc]][self.graph.head[arc]][arc] for arc in closed]
        for arc in arcs:
            arc["weight"] = np.inf
        found = np.full((len(roots), self.vertices), np.inf)
        for row, root in zip(found, roots.tolist(), strict=True):
            reached = nx.single_source_dijkstra_path_length(self.network, root)
            row[list(reached)] = list(reached.values())
        for arc, number in zip(arcs, closed, strict=True):
            arc["weight"] = float(self.cost[number])
        return found


def affected_trees(network):
    """For each closable link that is used: its arcs, and the trees that use it. Peers get this for free."""
    from shoofly.models.route.operator import RouteOperator
    from shoofly.study import INTACT

    operator = RouteOperator(network)
    layout, paths = operator.layout, operator.paths(INTACT)
    order = np.argsort(paths.start, kind="stable")
    tree = np.repeat(np.arange(len(layout.trips.root)), np.diff(layout.trips.start))
    uses = np.zeros((len(network.links) + 1, len(layout.trips.root)), dtype=bool)
    uses[layout.network.arc_link[paths.arcs], np.repeat(tree[order], paths.size[order])] = True
    links = [link for link in elements_of(network).candidates(["link"]) if uses[link].any()]
    return [(layout.arcs_of(np.array([link]))[1], np.flatnonzero(uses[link])) for link in links]


def plain_scan(kind, network, work, limit):
    """The sum of all increases, and the share of the work that was done within the limit."""
    start, peer = time.perf_counter(), kind(Layout(network))
    intact = peer.tree_costs(np.zeros(0, dtype=int), np.arange(len(peer.trips.root)))
    total = done = 0
    for closed, trees in work:
        total, done = total + (peer.tree_costs(closed, trees) - intact[trees]).sum(), done + len(trees)
        if time.perf_counter() - start > limit:
            break
    return total, done / sum(len(trees) for _, trees in work)


def scan_against_peers(name):
    network = study(name)
    shoofly.scan(network)
    copies = [network.replace() for _ in range(5)]  # a study keeps its trees, so each run gets a new one
    runs = [measure(lambda: shoofly.scan(copies.pop())) for _ in range(5)]
    ours, memory = sorted(runs, key=lambda run: run.seconds)[2], runs[0].megabytes
    yield Figure(f"`{name}`, all links", f"{ours.seconds:.3f} s, {memory:.0f} MB", "500 MB", memory < 500)
    work = affected_trees(network)
    for kind, label in ((SciPy, "SciPy"), (IGraph, "igraph"), (NetworkX, "NetworkX")):
        peer = measure(
            lambda kind=kind: plain_scan(kind, network, work, np.inf if kind is SciPy else PEER_SECONDS)
        )
        (total, share), ratio = peer.value, peer.seconds / ours.seconds
        if share < 1:
            text = f"stopped at {peer.seconds:.0f} s with {share:.0%} done: over {ratio:.0f} times slower"
        else:
            assert np.isclose(total, ours.value.elements["increase"].sum(), rtol=1e-8)
            text = f"{peer.seconds:.2f} s: {ratio:.0f} times slower"
        yield Figure(f"the same by {label}", text, *(("50 times", ratio >= 50) if kind is SciPy else ()))


@benchmark
def scans():
    """The median of five scans, each from a newly read study, against peers that give the same total."""
    for name in ("belgium", "chicago-sketch"):
        yield from scan_against_peers(name)


@benchmark
def start_up():
    """The median of nine runs of `shoofly --help`."""
    command = [sys.executable, "-m", "shoofly", "--help"]
    seconds = np.median(
        [measure(lambda: subprocess.run(command, capture_output=True, check=True)).seconds for _ in range(9)]
    )
    yield Figure("`shoofly --help`", f"{seconds:.2f} s", "0.3 s", seconds <= 0.3)
