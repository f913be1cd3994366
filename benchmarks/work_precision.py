"""Draw error against time beside QuantLib, into outputs/work-precision.png."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from benchmarks.ladders import climb, reference
from pipeline.report.figures.style import RC

_STYLES = {
    "auto": ("#000000", "s"),
    "aSG+CS": ("#0072b2", "*"),
    "QuantLib Choi": ("#d55e00", "^"),
    "QuantLib Sobol": ("#cc79a7", "o"),
}


def main() -> None:
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    row = figure.subplots(1, 3, subplot_kw={"xscale": "log", "yscale": "log", "xlabel": "seconds"})
    for axes, assets in zip(row, (3, 8, 25), strict=True):
        floor = reference(assets)[1]
        for name, (colour, marker) in _STYLES.items():
            if (name, assets) == ("QuantLib Choi", 25):
                continue  # its tensor rule outgrows memory before it gains accuracy
            points = [(rung.seconds, max(rung.error, floor)) for rung in climb(name, assets)]
            axes.plot(*zip(*points, strict=True), color=colour, marker=marker, ms=4, label=name)
        axes.axhspan(floor / 3, floor, color="0.88", linewidth=0, zorder=0)
        axes.set(title=f"d = {assets}", ylabel="relative error", ylim=(floor / 3, None))
        axes.minorticks_off()
        axes.grid(True)
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    path = Path("outputs/work-precision.png")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=130)
    print(f"Wrote {path}")


if __name__ == "__main__":
    with matplotlib.rc_context(RC):
        main()
