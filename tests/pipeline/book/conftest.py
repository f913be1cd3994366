import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from pipeline.commands.cli import main

FILES = {
    "b.toml": 'valuation_date = 2026-12-18\nassets = "m.csv"\ncorrelation = "c.csv"\n'
    'trades = "t.csv"\nrate = 0.03\nrtol = 1e-5\n',
    "m.csv": "ticker,spot,vol\nA,95,20%\nX,#N/A,50%\nB,100,25%\nC,110,30%\nD,50,40%\n",
    "c.csv": ",C,B,A,D\nC,1\nB,0.6,1\nA,0.2,0.4,1\nD,,0.1,#N/A,1\n",
}


@pytest.fixture
def price(tmp_path, monkeypatch, capsys):
    """Price a trade sheet on a small market that has gaps. Keywords such as m_csv replace files."""
    monkeypatch.chdir(tmp_path)

    def price(trades, *flags, status=0, more="", **files):
        files = FILES | {"t.csv": trades} | {k.replace("_", "."): v for k, v in files.items()}
        for name, text in files.items():
            Path(name).write_text(text + more * (name == "b.toml"), "utf-8")
        found = main(["price", "b.toml", *flags])
        out, err = capsys.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err, rows="--json" in flags and json.loads(out or "[]"))

    return price
