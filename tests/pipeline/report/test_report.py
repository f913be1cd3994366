import json
import os
import shutil

import pytest

from pipeline.commands.cli import main
from pipeline.report import write_report


def test_names_keep_every_file_inside_the_folder(varied_run):
    assert [path.name for path in varied_run.parent.iterdir()] == ["run"]
    assert sorted(path.name for path in varied_run.parents[1].iterdir()) == [
        "deep",
        "own.py",
        "study.toml",
    ]
    assert (varied_run / "figures" / "plain.______out.pdf").read_bytes().startswith(b"%PDF")
    assert {path.suffix for path in varied_run.glob("tables/plain.times.*")} == {
        ".md",
        ".csv",
        ".tex",
    }


def test_the_report_is_redrawn_from_netcdf_alone(varied_run, tmp_path):
    shutil.copy(varied_run / "exact.nc", tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    assert (tmp_path / "figures" / "exact.error.png").read_bytes().startswith(b"\x89PNG")
    assert "Not run yet: ../up, plain" in (tmp_path / "report.html").read_text("utf-8")


def test_a_figure_that_the_study_dropped_goes_and_a_users_own_stays(varied, tmp_path):
    data = varied["exact"]
    write_report({"exact": data}, tmp_path)
    (tmp_path / "figures" / "mine.png").touch()
    data.attrs["parameters"] = json.dumps(json.loads(data.parameters) | {"figures": []})
    write_report({"exact": data}, tmp_path)
    assert os.listdir(tmp_path / "figures") == ["mine.png"]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    from playwright.sync_api import sync_playwright

    flags = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=chromium, args=flags, chromium_sandbox=os.geteuid() != 0
        )


@pytest.mark.parametrize("width", [1366, 375])
def test_the_page_works_offline_on_a_laptop_and_a_phone(browser, varied_run, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, address = [], (varied_run / "report.html").as_uri()
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == len(list(varied_run.glob("figures/*.png"))) and min(widths) > 0
    assert page.title() == "<script>document.title = 'run'</script> & more"
    assert page.locator("script, b, i, u").count() == 0
    text = page.inner_text("body")
    for shown in ("<img src=x> went wrong", "not my kind", "does not hold", "numba", "seed = 3"):
        assert shown in text
