"""The rules of the trains model, checked from a plan's JSON and a study's tables alone.

It shares nothing with the model's code: it runs each train node by node, and knows nothing of legs.
"""

import math
from collections import Counter, defaultdict

import pytest

BY_SIGNALLING = {"1 TWC": 16, "1 ABS": 18, "1 CTC": 30, "1 TCS": 30, "2 CTC": 75}


def _rows(frame):
    cells = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return {row["id"]: {name: cell for name, cell in row.items() if cell is not None} for row in cells}


class Rules:
    def __init__(self, study, closed=()):
        self.settings = study.settings.trains
        self.nodes, self.links = _rows(study.nodes), _rows(study.links)
        everywhere = not any("yard" in node for node in self.nodes.values())
        for node in self.nodes.values():
            node.setdefault("yard", everywhere)
        for link in self.links.values():
            if "train_capacity" not in link and "tracks" in link:
                link["train_capacity"] = BY_SIGNALLING[f"{link['tracks']:g} {link['control']}"]
        for word in closed:
            self._close(word)
        self.blocks = {}
        for name, row in _rows(study.demand).items():
            left, part = row["amount"], 0
            while left > 1e-9 and row["origin"] != row["destination"]:
                cars = min(left, self.settings.max_block_cars)
                sizes = {size: row.get(size, 0) * cars / row["amount"] for size in ("length", "weight")}
                penalty = row.get("unserved_penalty", study.settings.costs.unserved_penalty)
                self.blocks[name, part] = row | sizes | {"cars": cars, "penalty": penalty}
                left, part = left - cars, part + 1

    def _close(self, word):
        element, _, share = word.partition("=")
        kind, name = element.split(":")
        if kind == "group":
            places = [link for link in self.links.values() if link.get("group") == name]
        else:
            places = [(self.links if kind == "link" else self.nodes)[name]]
        for place in places:
            if not share:
                place.update({"yard": False} if kind == "yard" else {"shut": True})
            if share and "train_capacity" in place:
                place["train_capacity"] = int(place["train_capacity"] * float(share) + 1e-9)
            if share and "car_capacity" in place:
                place["car_capacity"] *= float(share)

    def cost(self, trains):
        """The cost of these trains. An assertion names the first rule that they break."""
        self._passing, self._handled, self._rides = defaultdict(list), defaultdict(list), defaultdict(list)
        return sum(map(self._run, trains)) + self._on_links() + self._in_yards() + self._left_behind()

    def _run(self, train):
        nodes, links, rides = train["nodes"], train["links"], train["blocks"]
        assert len(nodes) - 1 == len(links) > 0, "route"
        assert max(Counter(nodes[:-1]).values()) == 1, "leaves a node twice"
        assert not any(self.nodes[node].get("shut") for node in nodes), "closed node"
        assert all(self.nodes[node].get("through", True) for node in nodes[1:-1]), "through"
        keys = [(ride["demand"], ride["part"]) for ride in rides]
        assert len(set(keys)) == len(keys) <= self.settings.max_blocks, "max_blocks"
        aboard, events = {}, 0
        for at, node in enumerate(nodes):
            dropped = [key for key, ride in zip(keys, rides, strict=True) if ride["off"] == at]
            picked = [key for key, ride in zip(keys, rides, strict=True) if ride["on"] == at]
            for key in dropped:
                self._rides[key].append((aboard.pop(key), node))
            aboard |= dict.fromkeys(picked, node)
            stops = bool(dropped or picked or at == 0)
            assert self.nodes[node]["yard"] or not stops, "not a yard"
            if at < len(links):
                events += stops and at > 0
                cars = self._cross(
                    self.links[links[at]], node, nodes[at + 1], [self.blocks[k] for k in aboard]
                )
                self._handled[node] += [cars] * stops
        assert not aboard, "still aboard"
        assert events <= self.settings.max_work_events, "max_work_events"
        return self.settings.start_cost + events * self.settings.work_event_cost

    def _cross(self, link, start, end, blocks):
        ways = [(link["from"], link["to"])] + [(link["to"], link["from"])] * (not link.get("one_way"))
        assert (start, end) in ways, "wrong way"
        assert not link.get("shut"), "closed link"
        assert "project" not in link, "unbuilt link"
        for size in ("length", "weight"):
            assert sum(block[size] for block in blocks) <= link.get(f"max_train_{size}", math.inf) + 1e-6, (
                size
            )
        self._passing[link["id"]].append(sum(block["cars"] for block in blocks))
        return self._passing[link["id"]][-1]

    def _on_links(self):
        total = 0.0
        for name, loads in self._passing.items():
            link, steps = self.links[name], self.settings.congestion
            assert len(loads) <= link.get("train_capacity", math.inf), "link capacity"
            share = len(loads) / link.get("train_capacity", math.inf)
            rate = [*(rate for top, rate in steps if share <= top + 1e-9), steps[-1][1]][0]
            total += link["length"] * (len(loads) * self.settings.train_cost_per_length + sum(loads) * rate)
        return total

    def _in_yards(self):
        total = 0.0
        for name, loads in self._handled.items():
            yard = self.nodes[name]
            assert len(loads) <= yard.get("train_capacity", math.inf), "yard trains"
            assert sum(loads) <= yard.get("car_capacity", math.inf) + 1e-6, "yard cars"
            total += sum(loads) * yard.get("classification_cost", self.settings.classification_cost)
        return total

    def _left_behind(self):
        for key, rides in self._rides.items():
            assert self._is_a_trip(self.blocks[key]["origin"], self.blocks[key]["destination"], rides), "trip"
        return sum(
            block["cars"] * block["penalty"] for key, block in self.blocks.items() if key not in self._rides
        )

    def _is_a_trip(self, at, destination, rides):
        if not rides:
            return at == destination
        return any(
            self._is_a_trip(end, destination, rides[:place] + rides[place + 1 :])
            for place, (start, end) in enumerate(rides)
            if start == at and (len(rides) == 1 or self.nodes[end].get("through", True))
        )


def verify(result):
    """The plan obeys every rule, and costs what it says."""
    plan = result.to_dict()
    assert Rules(result.study, plan["closed"]).cost(plan["trains"]) == pytest.approx(plan["cost"], rel=1e-9)
    assert sum(plan["breakdown"].values()) == pytest.approx(plan["cost"], rel=1e-9)
    assert result.shipments["cost"].sum() == pytest.approx(plan["cost"], rel=1e-9)
    assert result.lower_bound <= result.cost
