"""The flow model written out plainly, sharing no routing code with the package: its check and its peer."""

from collections import defaultdict
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from shoofly.study import columns_of, elements_of


@dataclass(frozen=True)
class Step:
    """From one (node, mode) to another, using `resource`: a link's row, or a terminal's after the links."""

    tail: tuple
    head: tuple
    resource: int
    rate: str
    cost: float
    hours: float


class Plain:
    """Builds the matrix once. Each `solve` hands it to a new HiGHS, with that scenario's capacities."""

    def __init__(self, study, *, over_paths=None):
        self.study, self.columns = study, columns_of(study)
        columns = self.columns
        self.amount, self.penalty = columns.numbers("demand", "amount"), columns.unserved_penalties
        self.ends = list(
            zip(*(columns.nodes("demand", end).tolist() for end in ("origin", "destination")), strict=True)
        )
        self.goods = columns.texts("demand", "commodity")
        self.rows = [row for row, (a, b) in enumerate(self.ends) if a != b and self.amount[row] > 0]
        self.modes = sorted(set(columns.texts("links", "mode")))
        self.access = [study.settings.access_mode] if study.settings.access_mode else self.modes
        self.through = columns.flags("nodes", "through")
        self.steps = list(self._steps())
        self.leaving = defaultdict(list)
        for step in self.steps:
            self.leaving[step.tail].append(step)
        self.index, self.cost, self.entries, self.demand = {}, [], [], defaultdict(float)
        self.resources = columns.count("links") + columns.count("nodes")
        self.unserved = {row: self._column(self.penalty[row], [(("row", row), 1)]) for row in self.rows}
        self.demand.update({("row", row): self.amount[row] for row in self.rows})
        timed = columns.given("demand", "due_hours").any()
        (self._over_paths if over_paths or timed else self._over_links)()
        rows, cols, values = zip(*self.entries, strict=True) if self.entries else ((), (), ())
        self.matrix = sparse.csc_array(
            (values, (rows, cols)), (self.resources + len(self.index), len(self.cost)), float
        )

    def _steps(self):
        columns, links = self.columns, self.columns.count("links")
        a, b = (columns.nodes("links", end).tolist() for end in ("from", "to"))
        present = defaultdict(set)
        for link, mode in enumerate(columns.texts("links", "mode")):
            figures = link, mode, columns.link_costs[link], np.nan_to_num(columns.link_hours[link])
            present[a[link]].add(mode), present[b[link]].add(mode)
            yield Step((a[link], mode), (b[link], mode), *figures)
            if not columns.flags("links", "one_way")[link]:
                yield Step((b[link], mode), (a[link], mode), *figures)
        for node in np.flatnonzero(columns.flags("nodes", "terminal")).tolist():
            figures = [columns.numbers("nodes", name)[node] for name in ("transfer_cost", "transfer_hours")]
            modes = sorted(present[node] | set(self.access))
            for old, new in ((old, new) for old in modes for new in modes if old != new):
                yield Step((node, old), (node, new), links + node, "transfer", *figures)

    def _column(self, cost, entries, resources=()):
        column = len(self.cost)
        self.cost.append(cost)
        self.entries += [(resource, column, 1) for resource in resources]
        for key, value in entries:
            self.entries.append((self.resources + self.index.setdefault(key, len(self.index)), column, value))
        return column

    def _price(self, step, goods):
        return step.cost * self.study.settings.factor(goods, step.rate)

    def _may_take(self, step, origin):
        (tail, _), (head, _) = step.tail, step.head
        return tail == head or (
            (self.through[tail] or tail == origin) and (self.through[head] or head != origin)
        )

    def paths(self, row):
        """Every allowed path of a row that visits no node twice on one mode, as (cost, steps)."""
        (origin, destination), due = self.ends[row], self.columns.numbers("demand", "due_hours")[row]
        late_penalty = self.columns.late_penalties[row]
        stack = [((origin, mode), (), 0.0, 0.0) for mode in self.access]
        while stack:
            at, taken, cost, hours = stack.pop()
            late = hours > due + 1e-9
            if late and np.isnan(late_penalty):
                continue
            if at[0] == destination and at[1] in self.access:
                yield cost + (late_penalty * (hours - due) if late else 0.0), taken
                continue
            seen = {at, *(step.tail for step in taken)}
            for step in self.leaving[at]:
                if step.head not in seen and self._may_take(step, origin):
                    price = self._price(step, self.goods[row])
                    stack.append((step.head, (*taken, step), cost + price, hours + step.hours))

    def _over_paths(self):
        for row in self.rows:
            for cost, steps in self.paths(row):
                self._column(cost, [(("row", row), 1)], [step.resource for step in steps])

    def _over_links(self):
        """One commodity for each origin and set of cost factors."""
        groups = defaultdict(list)
        for row in self.rows:
            factors = [
                self.study.settings.factor(self.goods[row], rate) for rate in (*self.modes, "transfer")
            ]
            groups[self.ends[row][0], *factors].append(row)
        for group, rows in groups.items():
            for step in self.steps:
                if self._may_take(step, group[0]) and step.tail != step.head:
                    ends = [((group, step.tail), -1), ((group, step.head), 1)]
                    self._column(self._price(step, self.goods[rows[0]]), ends, [step.resource])
            for mode in self.access:
                self._column(0.0, [((group, (group[0], mode)), 1)])
                for row in rows:
                    self._column(0.0, [((group, (self.ends[row][1], mode)), -1), (("row", row), 1)])

    def capacities(self, close):
        elements = elements_of(self.study)
        damage = elements.damage(elements.parse(close))
        full = np.append(
            self.columns.numbers("links", "capacity"), self.columns.numbers("nodes", "transfer_capacity")
        )
        limited = np.isfinite(full)
        full[limited] *= np.append(damage.link_share, damage.terminal_share)[limited]
        return np.where(np.append(damage.link_open, damage.terminal_open), full, 0.0)

    def solve(self, close=(), *, whole=False, shares=None, seconds=np.inf):
        """The least cost; infinite if `shares`, the least share to deliver of some rows, cannot be met."""
        if not self.cost:
            return 0.0
        upper = np.full(len(self.cost), np.inf)
        for row, share in (shares or {}).items():
            upper[self.unserved[row]] = (1 - share) * self.amount[row]
        balance = np.array([self.demand[key] for key in self.index])
        highs = highspy.Highs()
        for name, value in {
            "output_flag": False,
            "threads": 1,
            "mip_rel_gap": 0.0,
            "time_limit": seconds,
        }.items():
            highs.setOptionValue(name, value)
        rows, count = self.matrix.shape
        highs.passModel(
            *(count, rows, self.matrix.nnz, 1, 1, 0.0, np.array(self.cost), np.zeros(count), upper),
            np.append(np.full(self.resources, -np.inf), balance),
            np.append(self.capacities(close), balance),
            *(self.matrix.indptr, self.matrix.indices, self.matrix.data, np.full(count, whole, np.int32)),
        )
        highs.run()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getInfo().objective_function_value if solved else np.inf
