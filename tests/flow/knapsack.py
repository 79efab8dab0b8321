"""Knapsacks with two aims, as a problem for AUGMECON2 that has nothing to do with freight."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from shoofly.engine.highs import Program


class Packing(NamedTuple):
    cost: float  # the first profit, negated
    service: float


class Knapsack:
    def __init__(self, weights, limits, profits):
        self.profits, self.solves = np.asarray(profits, dtype=float), 0
        self.program = Program(
            presolve="off",
            mip_allow_restart=False,
            mip_heuristic_run_rins=False,
            mip_heuristic_run_rens=False,
            mip_heuristic_run_root_reduced_cost=False,
            mip_allow_cut_separation_at_nodes=False,
            mip_pscost_minreliable=0,
        )
        self.items = self.program.add_columns(np.zeros(self.profits.shape[1]), upper=1, integer=True)
        for row, limit in zip(weights, limits, strict=True):
            self.program.add_rows(1, (0, self.items, row), upper=limit)
        self.aims = np.concatenate([self.program.add_rows(1, (0, self.items, row)) for row in self.profits])

    @classmethod
    def published(cls, folder):
        """An instance of Mavrotas and Florios (2013), and its efficient points."""
        a, b, c, points = (
            pd.read_csv(folder / f"{name}.csv", index_col=0).to_numpy()
            for name in ("a", "b", "c", "pareto_sols")
        )
        return cls(a, b.ravel(), c), sorted(map(tuple, points.tolist()))

    def cheapest(self, at_least, reward):
        return self._best([1, reward], [-np.inf, at_least])

    def most_service(self, cost):
        return self._best([0, 1], [-cost, -np.inf])

    def _best(self, weights, floors):
        self.solves += 1
        self.program.set_costs(self.items, -(weights @ self.profits))
        self.program.set_row_bounds(self.aims, floors, np.inf)
        if (values := self.program.solve().values) is None:
            return None
        first, second = self.profits @ values.round()
        return Packing(-first, second)


def profits_of(front):
    return sorted((-point.cost, point.service) for point in front.points)
