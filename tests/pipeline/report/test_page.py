import os
import shutil

import numpy as np
import pytest

from pipeline.analysis.cheapest import contests
from pipeline.report.page import answer

NAME = "=1+1 $x_2$ <b>"
LINES = "panel => panel.data.filter(layer => layer.hovertext)"


def test_the_answer_gives_the_lead_and_calls_a_near_tie_level(varied):
    data = varied["plain"]
    speed = np.array([3, 1, 1.1])[:, None, None, None, None]  # MC, QMC, aSG+CS
    data["error"] = data.points * 0 + np.array([1e-7, 1e-7, 1e-4])[:, None, None, None, None]
    data["seconds"] = data.points * 0 + 2e-3 * speed
    (contest,) = contests(data)
    assert answer.cell(contest, 1e-3) == ("QMC", "2 ms, level with aSG+CS")
    assert answer.cell(contest, 1e-6) == ("QMC", "2 ms, 3\N{MULTIPLICATION SIGN} as fast as MC")
    assert answer.cell(contest, 1e-9) == ("", "not reached")
    assert answer.headline([contest] * 2, 1e-6) == ("QMC", "cheapest on 2 of 2 problems")
    data["reference_uncertainty"] = 1e-5 * data.reference
    assert answer.cell(contests(data)[0], 1e-6) == ("", "no reference this accurate")


@pytest.fixture(scope="module")
def opened(varied_run, tmp_path_factory):
    """The page, alone in a folder and offline, with what it requested and what it threw."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    from playwright.sync_api import sync_playwright

    alone = tmp_path_factory.mktemp("page") / "report.html"
    shutil.copy(varied_run / "report.html", alone)
    flags = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=chromium, args=flags, chromium_sandbox=os.geteuid() != 0
        )
        page, requests, errors = browser.new_page(offline=True), [], []
        page.set_default_timeout(120_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.goto(alone.as_uri())
        for figure in page.locator("figure.chart").all():
            figure.scroll_into_view_if_needed()
            figure.locator(".main-svg").first.wait_for()
        yield page
        assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
        assert errors == []


@pytest.mark.parametrize("width", [375, 1366])
def test_the_page_fits_a_phone_and_a_laptop(opened, varied_run, width):
    opened.set_viewport_size({"width": width, "height": 800})
    opened.wait_for_function(f"document.documentElement.scrollWidth <= {width}")
    assert opened.locator("figure").count() == len(list(varied_run.glob("figures/*.png")))
    assert opened.evaluate("[...document.images].every(image => image.naturalWidth)")


def test_the_answer_comes_first_and_then_the_surprises(opened):
    assert opened.locator("h2").all_inner_texts()[:3] == [
        "The cheapest method",
        "Failed and declined tasks",
        "Claims",
    ]
    claims = opened.locator(".claims tbody tr").all_inner_texts()
    assert "disagrees: converges more slowly" in claims[0] and "(one instance)" in claims[0]
    assert "not measured" in claims[1] and claims[2].startswith("MC has rate <u>1/2</u>")


def test_names_stay_text_in_the_page_its_legends_and_hover_labels(opened):
    assert opened.title() == "<script>document.title = 'run'</script> & more"
    assert opened.locator("b, i, u").count() == 0
    text = opened.inner_text("body")
    for shown in ("<img src=x> went wrong", "not my kind", "100% <i>", "numba", "seed = 3"):
        assert shown in text
    figure = opened.locator("figure.chart").first
    assert figure.locator(".methods label").nth(2).inner_text().startswith(NAME)
    for other in (0, 1):
        figure.locator(".methods input").nth(other).uncheck()
    figure.locator(".point").first.hover(force=True)
    assert figure.locator(".hovertext .line").first.text_content() == NAME
    assert "points 256" in figure.locator(".hovertext").text_content()


def test_the_controls_switch_methods_the_axis_and_the_statistic(opened, varied):
    figure = opened.locator("figure.chart").nth(3)  # that of the experiment `plain`
    cells = varied["plain"].sel(method_name="MC").squeeze().sel(level=range(4))

    def lines():
        return figure.locator(".panel").evaluate(LINES)

    assert len(lines()) == 3
    assert lines()[0]["x"] == [64, 512, 4096, 32768]
    np.testing.assert_allclose(lines()[0]["y"], cells.error.median("repeat"))
    figure.get_by_label("time").check()
    figure.get_by_label("root mean square").check()
    figure.get_by_label("aSG+CS").uncheck()
    assert len(lines()) == 2
    np.testing.assert_allclose(lines()[0]["x"], cells.seconds.median("repeat"))
    np.testing.assert_allclose(lines()[0]["y"], (cells.error**2).mean("repeat") ** 0.5)
