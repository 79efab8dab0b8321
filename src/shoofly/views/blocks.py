"""What a file in `sections/` builds from. Such a file is named after a command or a model:

    def sections(result: Result) -> Iterator[Section]:
        study = result.study
        if "terminals" in result.tables:
            shown = NetworkMap(study).links(result.links, "flow")
            shown.nodes(result.terminals, "use_share", kind="terminal", size="flow")
            yield Section("Terminals", "Darker is fuller.", shown.mark(result.closed, "closed"))
            chart = bars(study, result.terminals, "name", ["flow", "capacity"], stacked=False)
            yield Section("The fullest", "", chart)

The command's sections come first, then the model's, which is asked for every command. The report adds the
finding, the key figures, every table in full, the warnings and the assumptions. A file may also define
`key_figures(result)`, giving what `facts` takes, to replace the usual ones. Pass all text plain: it is
escaped. Labels, units and formats follow from the names of columns (see `figures.py`). For a chart of
another kind, draw on `axes(...)` and wrap it as `Block(figure=plot)`.
"""

from shoofly.views import palette
from shoofly.views.charts import axes, bars, curve
from shoofly.views.figures import cell, element_label, heading, label, number, quantity
from shoofly.views.maps.network import NetworkMap
from shoofly.views.section import Block, Section
from shoofly.views.tables import facts, table

__all__ = [
    "Block",
    "NetworkMap",
    "Section",
    "axes",
    "bars",
    "cell",
    "curve",
    "element_label",
    "facts",
    "heading",
    "label",
    "number",
    "palette",
    "quantity",
    "table",
]
