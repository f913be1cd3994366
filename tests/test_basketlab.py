import subprocess
import sys

import basketlab
import engine
import pipeline


def test_it_has_every_public_name_of_both_packages():
    for package in (engine, pipeline):
        assert all(getattr(basketlab, name) is getattr(package, name) for name in package.__all__)
    own = set(basketlab.__all__) - {*engine.__all__, *pipeline.__all__}
    assert own == {"price_book", "__version__"} and dir(basketlab) == sorted(basketlab.__all__)
    assert not hasattr(basketlab, "prices")


def test_neither_its_import_nor_a_short_book_loads_what_is_not_needed(checkout):
    code = """
import sys, basketlab
from pipeline.commands.cli import main
main(["price", "studies/trades.toml"])
print(*sys.modules)
"""
    said = subprocess.check_output([sys.executable, "-c", code], cwd=checkout, text=True)
    loaded = set(said.splitlines()[-1].split())
    assert "engine" in loaded
    assert not loaded & {"dask", "distributed", "xarray", "matplotlib", "pandas"}
