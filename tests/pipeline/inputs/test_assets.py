import re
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
    def read(content):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_assets(tmp_path, "a.csv")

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
        (CLEAN.replace("0.28", "25"), "row 3: 'vol' is 25, which is 2500%: write 0.25 or 25%"),
        (CLEAN.replace("vol", "vol %"), "row 2: 'vol %' is 0.073, which may be a fraction"),
        ("spot,vol,div (%)\n10,0.2,0.03\n", "row 2: 'div (%)' is 0.03, which may be a fraction"),
        ("spot,weight\n10,40\n20,60\n", "row 1: 'weight' adds up to 100"),
        ("spot,dividend\n10,$0.25\n", "row 2: 'dividend' is $0.25, an amount of money"),
        ("spot,weight ($)\n10,5000\n", "row 2: 'weight ($)' is 5000, an amount of money"),
        ("spot,vol (daily)\n10,0.01\n", "row 1: 'vol (daily)' names a unit"),
        ("spot;vol\n1.234;20%\n", "row 2: 'spot' is '1.234', whose mark may be decimal"),
        (CLEAN.replace("1284.5", "1,284.5"), "row 2: '0.3' stands under no heading"),
        (CLEAN.replace("41", "#N/A"), "row 3: 'spot' is '#N/A': give a number"),
        (CLEAN.replace("41", ""), "row 3: 'spot' is empty"),
        (CLEAN.replace("41", "-41"), "row 3: 'spot' is -41: give a positive number"),
        (CLEAN.replace("weight", "wieght"), "row 1: unknown column 'wieght': name it 'weight'"),
        (CLEAN.replace("weight", "Index weight"), "unknown column 'Index weight': name it"),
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


def test_a_formula_gives_its_saved_result(tmp_path, book):
    book.active["B3"], book.active["E2"] = "=40+1", '=""'
    book.save(tmp_path / "unsaved.xlsx")
    with ZipFile(tmp_path / "unsaved.xlsx") as old, ZipFile(tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            text = re.sub(r"(40\+1</f>)<v.*?(</c>)", r"\1<v>41</v>\2", old.read(name).decode())
            new.writestr(name, text.replace('r="E2"', 'r="E2" t="str"'))
    assert read_assets(tmp_path, "a.xlsx").columns == COLUMNS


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
    with pytest.raises(InputError, match="has no sheet 'Olt'; did you mean 'Old'"):
        read_book("#Olt")
    old.sheet_state = "hidden"
    assert read_book().columns == COLUMNS
