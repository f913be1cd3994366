import json

import numpy as np
import pytest

from pipeline.report import write_report
from pipeline.report.figures import convergence
from pipeline.report.figures.kinds import figures, render, unprintable
from pipeline.report.looks import looks


def drawn(data, name):
    return next(one.drawing.figure for one in figures(data) if one.drawing.name == name)


def legend(figure):
    (only,) = figure.legends
    assert not any(axes.get_legend() for axes in figure.axes)
    return [text.get_text() for text in only.get_texts()]


def line_of(method, data, axes):
    (line,) = (one for one in axes.lines if one.get_color() == looks(data)[method].colour)
    return line


def renamed(data, old, new):
    data.attrs["styles"] = json.dumps(json.loads(data.styles) | {new: {}})
    return data.assign_coords(method_name=[new if m == old else m for m in data.method_name.values])


def test_the_error_plot_draws_the_medians_and_gives_the_rate(varied):
    data = varied["plain"]
    figure = drawn(data, "error")
    medians = data.error.sel(method_name="MC").median("repeat").squeeze().dropna("level")
    line = line_of("MC", data, figure.axes[0])
    np.testing.assert_allclose(line.get_xydata().T, [[64, 512, 4096, 32768], medians])
    assert legend(figure)[0] == f"MC ({data.rate.sel(method_name='MC').item():.2f})"


def test_guides_have_their_slope_and_leave_the_axes_as_they_were(varied, monkeypatch):
    (axes,) = drawn(varied["plain"], "error").axes
    assert axes.texts[0].get_text().strip() == "$N^{-1/2}$"
    x, y = next(line for line in axes.lines if line.get_color() == "0.35").get_xydata().T
    assert np.diff(np.log(y)) / np.diff(np.log(x)) == pytest.approx(-0.5)
    assert axes.viewLim.contains(x[0], y[0]) and axes.viewLim.contains(x[1], y[1])
    monkeypatch.setattr(convergence, "draw_guides", lambda *_: None)
    assert drawn(varied["plain"], "error").axes[0].viewLim.bounds == axes.viewLim.bounds


def test_panels_share_one_legend_that_shows_holes_and_keeps_names_as_text(varied):
    figure = drawn(varied["../up"], "error")
    assert len(figure.axes) == 2
    assert legend(figure)[2].startswith(r"=1+1 \$x_2\$ <b>")
    assert legend(figure)[3:] == ["broken (16 failed)", "picky (16 declined)"]


def test_no_two_methods_differ_by_colour_alone(varied):
    data = varied["plain"]
    papers = [f"{a}{b}" for a in ("MC", "QMC", "aSG") for b in ("", "+CS", "+CS2", "+CS+CV")]
    data.attrs["styles"] = json.dumps({name: {} for name in [*papers, *map(str, range(40))]})
    shapes = {(look.marker, look.dash, look.hollow) for look in looks(data).values()}
    assert len(shapes) == 52


def test_a_sweep_is_drawn_against_its_parameter(varied):
    (axes,) = drawn(varied["../up"], "sweep").axes
    line = line_of("MC", varied["../up"], axes)
    assert (axes.get_xlabel(), line.get_xdata().tolist()) == ("maturity", [0.5, 2])


def test_each_step_of_the_algorithm_retires_one_index(varied):
    old = [
        sum(patch.get_facecolor()[2] > 0.5 for patch in axes.patches)
        for axes in drawn(varied["plain"], "steps").axes
    ]
    assert np.diff(old).tolist() == [1, 1]


@pytest.mark.filterwarnings("error:Glyph")
def test_a_name_in_another_script_finds_a_font(varied):
    data = renamed(varied["exact"], "aSG+CS", "Сетка რიცხვი")
    assert not unprintable(data)
    for one in figures(data):
        assert render(one.drawing)["pdf"].startswith(b"%PDF")


@pytest.mark.filterwarnings("error:Glyph")
def test_a_character_that_no_font_has_is_numbered_and_reported(varied, tmp_path, capsys):
    data = renamed(varied["exact"], "aSG+CS", "a\U0003fff0")  # not assigned in Unicode
    assert legend(drawn(data, "error")) == ["a[U+3FFF0]"]
    write_report({"exact": data}, tmp_path)
    for said in (capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")):
        assert "No font on this machine" in said
