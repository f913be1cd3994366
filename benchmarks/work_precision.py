"""Draw error against time beside QuantLib and PyFENG, into outputs/work-precision.png."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from benchmarks.baskets import Average, Contract, basket, index
from benchmarks.ladders import climb, reference
from pipeline.report.figures.style import RC

_STYLES = {
    "auto": ("#000000", "s"),
    "aSG+CS": ("#0072b2", "*"),
    "QuantLib Choi": ("#d55e00", "^"),
    "QuantLib Sobol": ("#cc79a7", "o"),
    "PyFENG Choi": ("#009e73", "v"),
    "PyFENG Ju": ("#e69f00", "D"),
}
_FEW = [*_STYLES]
_MANY = [name for name in _FEW if name != "QuantLib Choi"]  # its rule would outgrow memory
_ASIAN = ["auto", "QuantLib Choi, Asian", "PyFENG Choi", "PyFENG Ju"]
_PANELS: list[tuple[str, Contract, list[str]]] = [
    *((f"{d} assets, the paper's ranges", basket(d), _FEW if d < 9 else _MANY) for d in (3, 8, 25)),
    *((f"{d} assets, correlation 0.5", index(d), _FEW if d < 9 else _MANY) for d in (5, 25, 100)),
    *((f"Asian, {dates} dates", Average(dates), _ASIAN) for dates in (12, 52, 250)),
]


def main() -> None:
    figure = Figure(figsize=(9, 8.4), layout="constrained")
    table = figure.subplots(
        3, 3, subplot_kw={"xscale": "log", "yscale": "log", "xlabel": "seconds"}
    )
    for axes, (title, option, names) in zip(table.flat, _PANELS, strict=True):
        floor = reference(option)[1]
        for name in names:
            colour, marker = _STYLES[label := name.removesuffix(", Asian")]
            points = [(rung.seconds, max(rung.error, floor)) for rung in climb(name, option)]
            axes.plot(*zip(*points, strict=True), color=colour, marker=marker, ms=4, label=label)
        axes.axhspan(floor / 3, floor, color="0.88", linewidth=0, zorder=0)
        axes.set(title=title, ylabel="relative error", ylim=(floor / 3, None))
        axes.minorticks_off()
        axes.grid(True)
    figure.legend(*table[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    path = Path("outputs/work-precision.png")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=130)
    print(f"Wrote {path}")


if __name__ == "__main__":
    with matplotlib.rc_context(RC):
        main()
