"""One study in one tab: what each click, form and button does."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import panel as pn
from bokeh.document import Document

import shoofly
from shoofly.analyses.result import Result
from shoofly.app import look
from shoofly.app.answer import Answer, Busy
from shoofly.app.controls import Controls
from shoofly.app.history import History
from shoofly.app.jobs import Job, explained
from shoofly.app.listing import elements_in
from shoofly.app.opened import MODEL_NAMES, Opened, closable_kinds, supported_models
from shoofly.app.picking import element_at, links_within
from shoofly.app.questions import Questions
from shoofly.app.saved import ON_SCREEN, Shelf
from shoofly.app.stage import Stage
from shoofly.errors import InputError
from shoofly.formats.scenario import Scenario, parse_scenario
from shoofly.study import Closures, elements_of
from shoofly.views.markup import part


class Workspace:
    """One job runs at a time. The history runs ahead of it, and the plan on screen catches up."""

    def __init__(self, document: Document, opened: Opened, *, tiles: bool) -> None:
        self._document, self._opened, self._study = document, opened, opened.study
        study, self._history = opened.study, History()
        self._options: dict[str, Any] = {"model": study.settings.model}
        self._plan: Result | None = None
        self._planned_with = self._options
        self._found: tuple[Result, str] | None = None  # the last analysis, and its command
        self._job: Job | None = None
        self._analysing, self._name_to_keep = False, ""
        self._element: str | None = None

        models = {MODEL_NAMES[name]: name for name in supported_models(study)}
        self.model = look.widget(pn.widgets.Select, options=models, value=study.settings.model, width=250)
        self._controls = Controls(
            study, self._history, change=self._change, choose=self._choose, undo=self._undo
        )
        self._shelf = Shelf(keep=self._keep, reopen=self._reopen, upload=self._upload_scenario)
        self._questions = Questions(opened, self._analyse)
        self._stage = Stage(study, plans=self._plans, picked=self._pick_row, tiles=tiles)
        self._adopt = look.button("Make this the current scenario", self._adopt_closures, visible=False)
        self._answer = Answer(self._stage.listing.view, self._adopt, self._scenario, tiles=tiles)
        self._busy, self._error = Busy(study, self._stop), look.markup(visible=False)
        self._tabs = look.switch(["Scenario", "Analyse"])
        self._forms = {
            "Scenario": look.column(self._controls.view, self._shelf.view),
            "Analyse": self._questions.view,
        }
        self._questions.view.visible = False
        self.view = self._laid_out()

        self._stage.map.listen(self._click, self._box)
        look.watch(self.model, lambda model: model == self._options["model"] or self._use({"model": model}))
        look.watch(self._tabs, self._turn)
        self._use(self._options)

    def abandon(self) -> None:
        if self._job is not None:
            self._job.abandon()

    def _become_idle(self) -> None:
        self.abandon()
        self._analysing = self._busy.view.visible = self._questions.button.disabled = False

    def _laid_out(self) -> Any:
        def side(*parts: Any, width: int, **styles: str) -> Any:
            styles = {"overflow-y": "auto", "flex": "none", **styles}
            return look.column(*parts, gap=12, width=width, sizing_mode="stretch_height", styles=styles)

        left = side(self._tabs, *self._forms.values(), width=284, padding="0 14px 14px", background="#f5f7f9")
        right = side(self._busy.view, self._error, self._answer.view, width=430, padding="14px 16px")
        left.styles, right.styles = (
            left.styles | {"border-right": look.RULE},
            right.styles | {"border-left": look.RULE},
        )
        look.watch(
            self._stage.tabs, lambda tab: setattr(right, "visible", tab != "Compare" or self._error.visible)
        )
        self._right = right
        return look.row(left, self._stage.view, right, gap=0, sizing_mode="stretch_both")

    # The scenario

    def _use(self, options: dict[str, Any]) -> None:
        """Plan with another model, or with other options."""
        self._become_idle()
        self._set_options(options)
        self._change(self._history.now)

    def _set_options(self, options: dict[str, Any]) -> None:
        self._options = options
        self.model.value = options["model"]
        self._controls.use_model(options["model"])
        self._questions.use_model(options["model"])

    def _change(self, closures: Closures) -> None:
        self._history.go_to(closures)
        self._error.visible = False
        if self._analysing:
            self._complain(
                "The scenario is planned once the analysis ends.", ["Stop it to go on now."], "warning"
            )
        elif self._job is None or not self._job.running:
            self._replan()
        self._controls.show(self._element)

    def _undo(self) -> None:
        self._history.undo()
        self._change(self._history.now)

    def _replan(self) -> None:
        work = partial(shoofly.plan, self._study, close=self._history.now.words, **self._options)
        self._start(work, self._planned, self._not_planned)

    def _is_current(self, plan: Result | None) -> bool:
        return plan is not None and plan.closed == self._history.now.words

    def _planned(self, result: Result) -> None:
        self._plan, self._planned_with = result, self._options
        if not self._is_current(result):
            self._replan()
            return
        if self._name_to_keep:
            self._shelf.add(result, self._name_to_keep)
        self._name_to_keep, self._tabs.value = "", "Scenario"
        self._show_plan()

    def _not_planned(self, lines: list[str]) -> None:
        """Go back to the last scenario that worked, so that the controls and the map agree."""
        self._complain("That cannot be planned, so nothing was changed.", lines)
        self._name_to_keep = ""
        if self._plan is not None:
            while self._history.can_undo and not self._is_current(self._plan):
                self._history.undo()
            self._set_options(self._planned_with)
        self._controls.show(self._element)

    def _show_plan(self) -> None:
        if self._plan is not None:
            self._show(
                self._plan, self._opened.command("plan", {"close": self._plan.closed, **self._planned_with})
            )

    # The map and the table

    def _click(self, x: float, y: float, pixel: float) -> None:
        result, now = self._stage.result, self._history.now
        closing = result is None or result.command == "plan"
        marked = (
            [*now, *dict(now.reduced)]
            if closing
            else elements_in(pd.Series(result.details if result else {}))
        )
        kinds = closable_kinds(self._study, self._options["model"])
        element = element_at(self._study, x, y, pixel, kinds, marked)
        if element is None or not closing:
            self._choose(element)
            return
        self._element = element
        self._change(self._history.leaving([element], float(self._history.share_left(element) < 1)))

    def _box(self, *sides: float) -> None:
        if links := links_within(self._study, *sides):
            self._element = None
            self._change(self._history.leaving(links, 0.0))

    def _choose(self, element: str | None) -> None:
        self._element = element
        self._controls.show(element)
        self._stage.select_element(element)
        self._offer_adoption()
        if element is not None:
            self._stage.map.reveal(element)

    def _pick_row(self, row: pd.Series) -> None:
        self._stage.select_row(row)
        self._offer_adoption()
        if places := [name for name in elements_in(row) if name in elements_of(self._study).position]:
            self._element = places[0]
            self._controls.show(places[0])
            self._stage.map.reveal(places[0])

    # Analyses

    def _analyse(self) -> None:
        try:
            command, keywords, typed = self._questions.asked()
        except InputError as error:
            self._complain("That cannot be run yet.", explained(error))
            return
        shared = {key: value for key, value in self._options.items() if key != "method"}
        if command == "tradeoff":
            shared |= {"model": "flow", "close": self._history.now.words}
        self._ask(command, keywords | shared, typed | shared)

    def _ask(self, command: str, keywords: dict[str, Any], typed: dict[str, Any]) -> None:
        self._become_idle()
        self._analysing = self._questions.button.disabled = True
        self._error.visible = False
        work = partial(getattr(shoofly, command), self._study, **keywords)
        self._start(work, partial(self._analysed, self._opened.command(command, typed)), self._not_analysed)

    def _analysed(self, command: str, result: Result) -> None:
        self._found, self._element, self._tabs.value = (result, command), None, "Analyse"
        self._error.visible = False
        self._show(result, command)

    def _not_analysed(self, lines: list[str]) -> None:
        self._complain("That question cannot be answered.", lines)

    def _adoptable(self) -> list[str]:
        """The closures of the selected row, or else of the analysis on screen."""
        result, row = self._stage.result, self._stage.row
        if result is None or result.command in ("plan", "tradeoff"):
            return []
        if row is not None and ("closed" in row or "element" in row):
            names = list(row["closed"]) if isinstance(row.get("closed"), list) else [row.get("element")]
            return [name for name in names if name in elements_of(self._study).position]
        return list(result.details.get("closed", []))

    def _other_point(self) -> int | None:
        """The selected point of a front, unless its plan is on the map already."""
        result, row = self._stage.result, self._stage.row
        if result is None or row is None or result.command != "tradeoff" or row["point"] == result.point:
            return None
        return int(row["point"])

    def _offer_adoption(self) -> None:
        point = self._other_point()
        self._adopt.label = f"Show the plan of point {point}" if point else "Make this the current scenario"
        self._adopt.visible = bool(point or self._adoptable())

    def _adopt_closures(self) -> None:
        if (point := self._other_point()) and self._stage.result is not None:
            keywords = {**self._stage.result.options, "point": point}
            self._ask("tradeoff", keywords, keywords)
        else:
            self._change(elements_of(self._study).parse(self._adoptable()))

    # Saved scenarios

    def _plans(self) -> dict[str, Result]:
        return self._shelf.plans | ({ON_SCREEN: self._plan} if self._plan else {})

    def _scenario(self) -> Scenario:
        name = self._shelf.name_of(self._plan) if self._plan and self._is_current(self._plan) else ""
        return Scenario(name, tuple(self._history.now.words), self._options)

    def _keep(self) -> None:
        if self._plan is None or not self._is_current(self._plan):
            self._complain(
                "This scenario is still being planned.", ["Save it when its map appears."], "warning"
            )
            return
        self._shelf.add(self._plan)
        self._stage.turn()

    def _reopen(self, plan: Result) -> None:
        options = {key: value for key, value in plan.options.items() if key != "close"}
        self._history.go_to(elements_of(self._study).parse(plan.closed))
        self._use(options)

    def _upload_scenario(self, name: str, data: bytes) -> None:
        try:
            scenario = parse_scenario(data, name)
            options = {"model": self._study.settings.model, **scenario.options}
            if options["model"] not in supported_models(self._study):
                raise InputError(f"This study cannot run with the model {options['model']!r}.")
            self._history.go_to(elements_of(self._study).parse(scenario.close))
        except InputError as error:
            self._complain(f"{name} cannot be opened.", explained(error))
            return
        self._name_to_keep = scenario.name or name
        self._use(options)

    # What they share

    def _start(
        self, work: Callable[..., Result], done: Callable[[Result], None], failed: Callable[..., None]
    ) -> None:
        def ended(then: Callable[[Any], None], outcome: Any) -> None:
            self._become_idle()
            then(outcome)

        self._busy.button.disabled = False
        callbacks = {"done": partial(ended, done), "failed": partial(ended, failed)}
        self._job = Job(self._document, work, waiting=self._busy.show, **callbacks)

    def _stop(self) -> None:
        if self._job is not None:
            self._job.stop.set()
            self._busy.button.disabled = True

    def _turn(self, tab: str) -> None:
        """Each tab brings back its own last answer."""
        for name, form in self._forms.items():
            form.visible = name == tab
        if tab == "Analyse" and self._found is not None:
            self._show(*self._found)
        elif tab == "Scenario" and self._is_current(self._plan):
            self._show_plan()
        elif tab == "Scenario":
            self._change(self._history.now)

    def _show(self, result: Result, command: str) -> None:
        if result is not self._stage.result:
            self._stage.show(result, self._element)
            self._answer.show(result, command)
            self._offer_adoption()

    def _complain(self, title: str, lines: list[str], kind: str = "error") -> None:
        self._error.param.update(object=part("notice", kind, title, lines), visible=True)
        self._right.visible = True
