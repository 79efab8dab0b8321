"""The criticality map, and the ranking behind it."""

from collections.abc import Iterator

from shoofly.analyses.result import Result
from shoofly.analyses.wording import counted, each_period
from shoofly.views.blocks import NetworkMap, Section, bars, palette, table

_LABELLED = 5


def sections(result: Result) -> Iterator[Section]:
    study, elements = result.study, result.elements
    harmful = elements[elements["increase"] > 0]
    shown = NetworkMap(study).elements(
        elements, "increase", hover=["unserved", "traffic"], title="Extra cost if closed", labelled=_LABELLED
    )
    text = (
        f"Each was closed alone, and the freight planned again. Closing {len(harmful):,} of "
        f"{counted(elements['increase'].count(), 'element')} costs something; the darker, the more."
    )
    yield Section("What matters most", text, shown)
    if harmful.empty:
        return
    series = {"rerouting_increase": "Rerouting", "unserved_increase": "Stranded freight"}
    title = f"Extra cost {each_period(study)}"
    chart = bars(study, harmful, "name", series, colours=[palette.BLUE, palette.ORANGE], title=title)
    text = "Stranded freight is priced at its penalty, which is an assumption. Rerouting is the change in all other costs."
    yield Section("The costliest closures", text, chart)
    ranked = harmful.assign(rank=range(1, len(harmful) + 1), id=harmful["element"])
    columns = ["rank", "name", "id", "increase", *series, "unserved", "traffic"]
    yield Section("The ranking", "Click a heading to sort by it.", table(study, ranked, columns))
