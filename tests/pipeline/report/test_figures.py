import numpy as np

from pipeline.report.figures import drawings


def panels(data, name):
    return next(one for one in drawings(data) if one.name == name).figure.axes


def test_the_error_plot_draws_the_medians_in_the_papers_colours(varied):
    data = varied["plain"]
    (axes,) = panels(data, "error")
    (line,) = (one for one in axes.lines if one.get_color() == "#8b0000")
    medians = data.error.sel(method_name="MC").median("repeat").squeeze().dropna("level")
    np.testing.assert_allclose(line.get_xydata().T, [[64, 512, 4096, 32768], medians])
    rate = data.rate.sel(method_name="MC").item()
    assert axes.get_legend().get_texts()[0].get_text() == f"MC ({rate:.2f})"
    assert "$N^{-1/2}$" in [text.get_text().strip() for text in axes.texts]


def test_the_legend_shows_holes_and_keeps_names_as_text(varied):
    labels = [
        text.get_text() for text in panels(varied["../up"], "error")[0].get_legend().get_texts()
    ]
    assert labels[2].startswith(r"=1+1 \$x_2\$ <b>")
    assert labels[3:] == ["broken (8 failed)", "picky (8 declined)"]


def test_a_sweep_is_drawn_against_its_parameter(varied):
    (axes,) = panels(varied["../up"], "sweep")
    (line,) = (one for one in axes.lines if one.get_color() == "#8b0000")
    assert (axes.get_xlabel(), line.get_xdata().tolist()) == ("maturity", [0.5, 2])


def test_each_step_of_the_algorithm_retires_one_index(varied):
    old = [
        sum(patch.get_facecolor()[2] > 0.5 for patch in axes.patches)
        for axes in panels(varied["plain"], "steps")
    ]
    assert np.diff(old).tolist() == [1, 1]
