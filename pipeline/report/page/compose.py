"""Put the page together: the answer, failures, claims, and then each experiment."""

import base64
from dataclasses import dataclass
from importlib.resources import files

import jinja2
import xarray as xr

from pipeline.analysis.cheapest import Contest
from pipeline.analysis.claims import Judgement
from pipeline.analysis.reading import stored, unlike_machines
from pipeline.report.looks import looks
from pipeline.report.page import answer, claims
from pipeline.report.page.charts import chart
from pipeline.report.plots import Plot
from pipeline.report.tables import overview
from pipeline.report.tables.table import Table


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    stem: str  # of its files for print
    content: Plot | bytes  # a PNG, unless it is interactive
    inches: float


@dataclass(frozen=True)
class Section:
    """One experiment."""

    name: str
    data: xr.Dataset
    contests: list[Contest]
    pictures: list[Picture]
    tables: list[Table]

    @property
    def title(self) -> str:
        return str(stored(self.data, "parameters")["title"] or self.name)

    @property
    def shows_something(self) -> bool:
        return any(stored(self.data, "parameters")[key] for key in ("figures", "tables"))


def _plotly() -> str:
    """The library's script, from its Python package."""
    return files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8")


def compose(
    sections: list[Section], judgements: list[Judgement], failures: Table, notes: list[str]
) -> str:
    first, names = sections[0].data, [section.name for section in sections]
    # Experiments that ask for no figure or table are there for the claims, and are folded away.
    main = [one for one in sections if one.shows_something or not judgements] or sections
    interactive = any(isinstance(p.content, Plot) for one in sections for p in one.pictures)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("pipeline.report.page", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.globals |= {
        "answer": answer,
        "claims": claims,
        "overview": overview,
        "chart": chart,
        "looks": looks,
        "stored": stored,
        "base64": lambda image: base64.b64encode(image).decode(),
    }
    templates.tests["plot"] = lambda content: isinstance(content, Plot)
    return templates.get_template("report.html.jinja").render(
        title=first.attrs["title"] or "Convergence study",
        main=main,
        folded=[one for one in sections if all(one is not other for other in main)],
        judgements=judgements,
        failures=failures,
        not_begun=[name for name in stored(first, "experiments") if name not in names],
        notes=dict.fromkeys(
            [*(note for one in sections for note in stored(one.data, "notes")), *notes]
        ),
        unlike=max(unlike_machines(one.data) for one in sections),
        versions=stored(first, "versions") | {"engine code": first.attrs["engine_code"]},
        hardware=[machine for machine in stored(first, "hardware") if machine != "unknown"],
        study=first.attrs["study"],
        plotly=_plotly() if interactive else "",
    )
