import re
import shutil
import subprocess

import pytest

from pipeline.report.tables.latex import as_latex
from pipeline.report.tables.table import Heading, Number, Phrase, Table

NAMES = [
    r"=a|b_$\input{x}",
    "[1] *100%* <&#> ~^",
    'Bjørn "Wałęsa"',
    "日本 Жук θ",
    "a\x00b",
    "$$ ²² $θ",
]
AWKWARD = Table(
    "t", "", ["name", "λ₁²"], [[name, Number(1 / 3, ".2f")] for name in NAMES], "5%\nof"
)
WIDE = Table(
    "t",
    "",
    ["problem", *(Heading(f"m{k}", what) for k in range(9) for what in ("time (s)", "error"))],
    [["d = 25, OTM", *[Number(1.5e-7, ".2e")] * 18]],
)
WORDY = Table("t", "", ["who", "why"], [["MC", "it went wrong in " * 9 + "/a/path" * 20]] * 60)


def test_a_name_runs_no_command():
    text = as_latex(AWKWARD)
    assert r"=a\textbar{}b\_\$\textbackslash{}input\{x\} & $0.33$" in text
    assert r"name & $\lambda_1^2$" in text
    assert text.startswith("% 5\\% of\n")


def test_numbers_are_set_with_powers_of_ten():
    row = [Number(-2.5e-7, ".1e"), Number(23328, ",d"), Phrase(["at most ", Number(1e-9, ".3g")])]
    text = as_latex(Table("t", "", ["a", "b", "c"], [row]))
    assert r"$-2.5\times10^{-7}$ & $23{,}328$ & at most $10^{-9}$" in text


def test_headings_are_grouped_and_a_wide_table_repeats_its_first_column():
    text = as_latex(WIDE)
    assert re.findall(r"\\multicolumn\{2\}\{c\}\{m(\d)\}", text) == list("012345678")
    assert r"\cmidrule(lr){2-3} \cmidrule(lr){4-5}" in text
    assert text.count("d = 25, OTM") == text.count(r"\toprule") > 1


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_table_compiles_and_fits_the_page(varied_run, tmp_path):
    tables = [path.read_text("utf-8") for path in varied_run.glob("tables/*.tex")]
    body = "\n".join([*tables, *map(as_latex, (AWKWARD, WIDE, WORDY))])
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{body}\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0 and "Overfull" not in log, log
