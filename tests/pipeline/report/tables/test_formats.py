import csv
import io
import math

from pipeline.report.tables.formats import as_csv, as_markdown
from pipeline.report.tables.table import Number, Phrase, Table

TABLE = Table(
    "t",
    "Title",
    ["name", "λ₁²"],
    [[r"=a|b_$\input{x}", Number(1 / 3, ".2f")], ["<b>", Number(math.nan, ".2f")]],
    "50%\nof it",
)


def test_csv_keeps_all_digits_and_runs_no_formula():
    rows = list(csv.reader(io.StringIO(as_csv(TABLE))))
    assert rows[1:] == [[r"'=a|b_$\input{x}", "0.3333333333333333"], ["<b>", ""]]


def test_csv_reads_back_to_the_last_bit_also_within_a_phrase():
    tenths = Number(0.1 + 0.2, ".2f")
    row = [tenths, Phrase([Number(-1 / 3, ".1f")]), Phrase(["to ", tenths]), Number(4096, ",d")]
    text = as_csv(Table("t", "Title", list("abcd"), [row]))
    assert text == "a,b,c,d\n0.30000000000000004,-0.3333333333333333,to 0.30000000000000004,4096\n"


def test_csv_tells_excel_its_encoding_where_that_matters():
    assert as_csv(TABLE).encode().startswith(b"\xef\xbb\xbfname,")


def test_markdown_escapes_markup_and_aligns_numbers():
    assert as_markdown(TABLE).splitlines()[1:4] == [
        "| --- | ---: |",
        r"| =a\|b\_\$\\input{x} | 0.33 |",
        r"| \<b\> | - |",
    ]
