import re
import tracemalloc
from zipfile import ZipFile

import openpyxl
import pytest

from pipeline.base.errors import InputError
from pipeline.inputs.assets import read_assets

CLEAN = "name,spot,vol,weight\nÉnergie,1284.5,0.073,0.3\nBig Banks,41,0.28,-0.5\n"
COLUMNS = {"spots": [1284.5, 41], "vols": [0.073, 0.28], "weights": [0.3, -0.5]}
ROWS = [
    ["name", "spot", "vol", "weight"],
    ["Énergie", 1284.5, 0.073, 0.3],
    ["Big Banks", 41, 0.28, -0.5],
]


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_assets(tmp_path, "a.csv", **settings)

    return read


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    return book


@pytest.fixture
def read_book(tmp_path, book):
    def read(sheet=""):
        book.save(tmp_path / "a.xlsx")
        return read_assets(tmp_path, f"a.xlsx{sheet}")

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Holdings; as of 18 December, 2026\n\n" + CLEAN,
        CLEAN + "Total,,,-0.2\n\nSource: closing prices\n",
        CLEAN + "Grand total,1325.5,,-0.2\n",
        CLEAN.replace("1284.5", '"$1,284.50"').replace("-0.5", "(0.5)"),
        CLEAN.replace("0.073", "7.3%").replace("0.28", "28 %").replace("-", "\u2212"),
        CLEAN.replace("vol", "Vol (%)").replace("0.073", "7.3").replace("0.28", "28"),
        CLEAN.replace("name,spot,vol,weight", "TICKER,Last Price,Implied_Vol,Qty"),
        "name;spot;vol;weight\nÉnergie;1.284,5;7,3%;0,3\nBig Banks;41;28%;-0,5\n",
        "name;spot;vol;weight\nÉnergie;1\u00a0284,5 €;0,073;0,3\nBig Banks;41;0,28;-0,5\n",
        "name;spot;vol;weight\nÉnergie;1'284.5;0.073;0.3\nBig Banks;41;0.28;-0.5\n",
        *(
            CLEAN.replace("name,spot,vol,weight", header)
            for header in (
                "name,spot,IV,weight",
                "Ticker,PX_LAST,ATM Vol,Wt",
                "Security,Adj Close,30d Impl. Vol,No. of shares",
                "RIC,lastPrice,impliedVolatility,Portfolio Weight",
            )
        ),
        ",name,spot,vol,weight\n0,Énergie,1284.5,0.073,0.3\n1,Big Banks,41,0.28,-0.5\n",
        "weight,vol,spot,company\n0.3,0.073,1284.5,Énergie\n-0.5,0.28,41,Big Banks\n",
    ],
)
def test_a_file_as_spreadsheets_save_it_reads_as_the_clean_one(read, content):
    assets = read(content)
    assert assets.columns == COLUMNS
    assert assets.namings[0] == ["Énergie", "Big Banks"]


def test_a_semicolon_in_one_name_does_not_become_the_delimiter(read):
    assert read("name,spot,vol\nA;B,10,0.2\nC,20,0.3\nD,30,0.4\n").columns["spots"] == [10, 20, 30]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.28", "25"), "row 3: 'vol' is 25, which is 2500%: write 0.25 for 25%"),
        (CLEAN.replace("vol", "vol %"), "row 2: 'vol %' is 0.073, which may be a fraction"),
        ("spot,vol,div (%)\n10,0.2,0.03\n", "row 2: 'div (%)' is 0.03, which may be a fraction"),
        ("spot,weight\n10,40\n20,60\n", "row 1: the weights under 'weight' add up to 100"),
        ("spot,dividend\n10,$0.25\n", "row 2: 'dividend' is $0.25, an amount of money"),
        ("spot,weight ($)\n10,5000\n", "row 2: 'weight ($)' is 5000, an amount of money"),
        ("spot,vol (daily)\n10,0.01\n", "row 1: 'vol (daily)' names a unit"),
        ("spot;vol\n1.234;20%\n", "row 2: 'spot' is '1.234', whose mark may be decimal"),
        (CLEAN.replace("1284.5", "1,284.5"), "row 2: '0.3' stands under no heading"),
        (CLEAN.replace("41", "#N/A"), "row 3: 'spot' is '#N/A': give a number"),
        (CLEAN.replace("41", ""), "row 3: 'spot' is empty"),
        (CLEAN.replace("41", "-41"), "row 3: 'spot' is -41: give a positive number"),
        (CLEAN.replace("weight", "wieght"), "unknown column 'wieght': if it holds the basket's"),
        (CLEAN.replace("weight", "Index weight"), "call it 'weight'; if not, remove it"),
        (CLEAN.replace("weight", "close"), "row 1: two columns give the spots"),
        (CLEAN.replace("Big Banks", "ÉNERGIE"), "row 3: the name 'ÉNERGIE' is empty or taken"),
        (CLEAN + "Average,662,0.18,-0.1\n", "row 4: this may be a total or an asset"),
        (CLEAN + "Total,55,0.18,\n", "row 4: this may be a total or an asset"),
        (CLEAN + "\nChips\n", "row 5: 'spot' is empty"),
        ("name,spot,vol\n", "row 1: no asset follows the header"),
        ("", "found no header row"),
        (b"\xd0\xcf\x11\xe0\0\0\0\0 an old workbook", "is not a text file"),
        (b"PK\x03\x04 cut short", "is not a readable workbook"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named_with_file_and_row(read, content, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{re.escape(message)}"):
        read(content)


def test_what_is_left_out_or_easily_misread_is_noted(read):
    notes = read("name,spot,weight,beta\nA,10,30%,1.1\nB,20,70%,0.9\nTotal,,100%,\n").notes
    assert len(notes) == 3
    for part in ("row 4: left out as a total", "'beta' is not used", "0.3 units of the asset"):
        assert part in " ".join(notes)


@pytest.mark.parametrize("cells", [("Long", "Short"), ("Long", "Long"), ("Long", "")])
@pytest.mark.parametrize("name", ["name,", ""])
def test_an_unused_column_of_text_is_noted(read, cells, name):
    rows = [
        f"{ticker * bool(name)}10,0.2,{cell}"
        for ticker, cell in zip(("A,", "B,"), cells, strict=True)
    ]
    (note,) = read("\n".join([f"{name}spot,vol,Long/Short", *rows])).notes
    assert "'Long/Short' is not used" in note


@pytest.mark.parametrize("heading", ["Ex-div date", "Shares outstanding", "Strike price", "height"])
def test_a_heading_that_only_looks_like_ours_is_left_alone(read, heading):
    assets = read(f"name,vol,{heading}\nA,0.2,45000\n")
    assert list(assets.columns) == ["vols"] and f"{heading!r} is not used" in assets.notes[0]


def test_a_vendors_heading_gives_way_to_ours_and_to_a_key(read):
    assets = read("PX_LAST,spot,IV,rho\n11,10,25,n/a\n", spare={"vols", "rho"})
    assert assets.columns == {"spots": [10]}
    assert "'PX_LAST' is not used: 'spot' gives the spots" in assets.notes[0]
    assert len(assets.notes) == 3


def test_a_vendors_column_that_a_basket_can_do_without_is_left_out_if_doubtful(read):
    assets = read("spot,vol,Wt,ID\n10,0.2,$350,1\n")
    assert list(assets.columns) == ["spots", "vols"] and not assets.namings
    assert "an amount of money" in assets.notes[-1] and "not used" in assets.notes[-1]


def test_a_blank_dividend_is_zero_with_a_note(read):
    assets = read("name,spot,div\nA,10,\nB,20,2%\nC,30,-\n")
    assert assets.columns["dividends"] == [0, 0.02, 0]
    assert "row 2, 4: a blank dividend is read as 0" in assets.notes[0]


def test_an_odd_theta_is_queried_but_an_explicit_percentage_is_not(read):
    assets = read("spot,vol,theta\n10,350%,-14\n")
    assert assets.columns == {"spots": [10], "vols": [3.5], "theta": [-14]}
    (note,) = assets.notes
    assert "'theta' is -14, which is -1400%: write -0.14" in note


def test_in_a_market_a_faulty_row_spoils_only_its_asset(read):
    assets = read("name,spot,vol\nA,#N/A,0.2\nTOTAL,55,0.3\n", market=True)
    assert list(assets.faults) == [("spots", 0)] and "row 2: 'spot' is" in assets.faults["spots", 0]
    assert assets.columns["spots"][1] == 55


def test_a_workbook_is_read_as_it_is_shown(book, read_book):
    page = book.active
    page["B2"].number_format = '"$"#,##0.00'
    page["C2"].number_format = "0.0%"
    page["C3"], page["C3"].number_format = 28, '0"%"'
    page["D3"] = "-0.5"
    assert read_book().columns == COLUMNS


def test_a_whole_number_formatted_as_a_percentage_is_queried(book, read_book):
    book.active["C3"], book.active["C3"].number_format = 28, "0%"
    with pytest.raises(InputError, match="row 3: 'vol' shows 2800%"):
        read_book()


def test_formulas_without_results_do_not_drop_their_row(book, read_book):
    book.active.append(['="Chips"', "=B2", "=C2", "=D2"])
    with pytest.raises(InputError, match=r"row 4: .*formula with no saved result"):
        read_book()


@pytest.fixture
def read_with_results(tmp_path, book):
    """Save the workbook with results for its formulas, as a spreadsheet or a library would."""

    def read(results, calculated):
        book.calculation.fullCalcOnLoad = None if calculated else True
        book.save(tmp_path / "unsaved.xlsx")
        with ZipFile(tmp_path / "unsaved.xlsx") as old, ZipFile(tmp_path / "a.xlsx", "w") as new:
            for name in old.namelist():
                text = old.read(name).decode().replace('r="E2"', 'r="E2" t="str"')
                for formula, result in results.items():
                    text = re.sub(rf"(<f>{formula}</f>)<v.*?(</c>)", rf"\1<v>{result}</v>\2", text)
                new.writestr(name, text)
        return read_assets(tmp_path, "a.xlsx")

    return read


@pytest.mark.parametrize("calculated", [True, False])
def test_a_formula_gives_its_saved_result(book, read_with_results, calculated):
    book.active["B3"], book.active["E2"] = "=82/2", '=""'
    assert read_with_results({"82/2": 41}, calculated).columns == COLUMNS


def test_a_result_of_zero_counts_only_if_it_was_calculated(book, read_with_results):
    book.active["D3"] = "=1-1"
    assert read_with_results({"1-1": 0}, True).columns["weights"] == [0.3, 0]
    with pytest.raises(InputError, match=r"row 3: .*formula with no saved result"):
        read_with_results({"1-1": 0}, False)
    book.active["B3"] = "=82/2"
    assert "not calculated" in read_with_results({"1-1": 0, "82/2": 41}, False).notes[0]


def test_a_formatted_cell_far_away_takes_no_memory(book, read_book):
    book.active["Z200000"].number_format = "0.00"
    tracemalloc.start()
    try:
        assert read_book().columns == COLUMNS
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_merged_cell_speaks_for_each_of_its_rows(book, read_book):
    book.active["E1"], book.active["E2"] = "dividend", 0.02
    book.active.merge_cells("E2:E9")
    assert read_book().columns["dividends"] == [0.02, 0.02]


def test_a_hidden_row_is_queried(book, read_book):
    book.active.row_dimensions[2].hidden = True
    with pytest.raises(InputError, match="row 2: is hidden"):
        read_book()


def test_one_of_several_sheets_is_chosen_by_content_or_by_name(book, read_book):
    book.create_sheet("Read me", 0).append(["Prices of 18 December"])
    assert read_book().columns == COLUMNS
    old = book.create_sheet("Old")
    old.append(["spot", "vol"])
    old.append([5, 0.1])
    with pytest.raises(InputError, match=r"name one: .*#Sheet or .*#Old"):
        read_book()
    assert read_book("#old").columns == {"spots": [5], "vols": [0.1]}
    with pytest.raises(InputError, match="has no sheet 'Odl'; did you mean 'Old'"):
        read_book("#Odl")
    old.sheet_state = "hidden"
    assert read_book().columns == COLUMNS
