import re

import pytest

from pipeline.base.errors import InputError
from pipeline.inputs.correlations import read_correlation

MATRIX = [[1, 0.5, -0.125], [0.5, 1, 0.3], [-0.125, 0.3, 1]]
FULL = ",A,B,C\nA,1,0.5,-0.125\nB,0.5,1,0.3\nC,-0.125,0.3,1\n"
SHUFFLED = "asset,c,a,b\nc,1,-0.125,0.3\na,-0.125,1,0.5\nb,0.3,0.5,1\n"


@pytest.fixture
def read(tmp_path):
    def read(text, namings=(["A", "B", "C"],), notes=None):
        (tmp_path / "c.csv").write_text(text)
        return read_correlation(tmp_path, "c.csv", list(namings), [] if notes is None else notes)

    return read


@pytest.mark.parametrize(
    "text",
    [
        FULL,
        SHUFFLED,
        FULL[1:],
        FULL.partition("\n")[2],
        FULL.replace(",", ";").replace(".", ","),
        "Correlations,2026\n\n" + SHUFFLED,
        SHUFFLED + "\nSource: daily returns\n",
        "1,0.5,-0.125\n0.5,1,0.3\n-0.125,0.3,1\n",
        "1 0.5 -0.125\n0.5 1 0.3\n-0.125 0.3 1\n",
        "1\n50%,1\n-12.5%,30%,100%\n",
        "1,0.5,-0.125\n,1,0.3\n,,1\n",
        "C,A,B\n1,-0.125,0.3\n-0.125,1,0.5\n0.3,0.5,1\n",
        ",A,B,C\nA\nB,0.5\nC,-0.125,0.3\n",
        ",A,B,C\nA,-,,\nB,0.5,-,\nC,-0.125,0.3,-\n",
        ",B,C,A\nA,0.5,-0.125,1\nB,1,0.3,0.5\nC,0.3,1,-0.125\n",
        ",A,X,B,C\nA,1\nX,0.1,1\nB,0.5,0.2,1\nC,-0.125,0,0.3,1\n",
        "A,B,C,asset\n1,0.5,-0.125,A\n0.5,1,0.3,B\n-0.125,0.3,1,C\n",
        ",A,B,C,Remarks\nA,1,,,checked\nB,0.5,1,,\nC,-0.125,0.3,1,old\n",
        ",A,B,X,C\nA,1\nB,0.5,1\nX,#N/A,,n/a\nC,-0.125,0.3,NaN,1\n",
        "C,B,A,\n,,1,A\n,1,0.5,B\n1,0.3,-0.125,C\n",
        ",0,1,2\n0,1,0.5,-0.125\n1,0.5,1,0.3\n2,-0.125,0.3,1\n",
        "0,1,2\n1,0.5,-0.125\n0.5,1,0.3\n-0.125,0.3,1\n",
        "0,1,0.5,-0.125\n1,0.5,1,0.3\n2,-0.125,0.3,1\n",
        ",C,A,B\n0,1,-0.125,0.3\n1,-0.125,1,0.5\n2,0.3,0.5,1\n",
        ",0,1,2\nC,1,-0.125,0.3\nA,-0.125,1,0.5\nB,0.3,0.5,1\n",
        '"","V1","V2","V3"\n"1",1,0.5,-0.125\n"2",0.5,1,0.3\n"3",-0.125,0.3,1\n',
    ],
)
def test_every_layout_gives_the_matrix_in_the_order_of_the_assets(read, text):
    assert read(text) == MATRIX


def test_labels_match_whichever_column_of_the_assets_has_them(read):
    assert read(SHUFFLED, [["Alpha", "Beta", "Gamma"], ["A", "B", "C"]]) == MATRIX


def test_tickers_may_be_numbers(read):
    text = ",7203,700,5\n7203,1\n700,0.3,1\n5,-0.125,0.5,1\n"
    assert read(text, [["5", "700", "7203"]]) == MATRIX


def test_labels_that_count_are_matched_if_the_assets_have_them(read):
    text = ",1,2,3\n1,1\n2,0.3,1\n3,-0.125,0.5,1\n"
    assert read(text, [["3", "2", "1"]]) == MATRIX
    with pytest.raises(InputError, match="has no asset '7'"):
        read(text, [["3", "2", "7"]])


def test_a_bare_matrix_of_zeros_and_ones_has_no_labels(read):
    assert read("1,0\n0,1\n", [["A", "B"], ["0", "1"]]) == [[1, 0], [0, 1]]


def test_labels_that_cannot_be_matched_are_noted(read):
    notes = []
    assert read(FULL, [], notes) == MATRIX
    assert "taken in its order" in notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FULL.replace("B,0.5", "B,0.6"), "row 3: entry 1 differs from its mirror entry"),
        (FULL.replace("0.3", ""), "row 4: entry 2 is missing"),
        (FULL.replace("0.5", "50"), "row 2: 50 is no correlation"),
        (FULL.replace("A,1", "A,0.04"), "row 2: entry 1 is on the diagonal"),
        (FULL.replace("C", "Z"), "the matrix has no asset 'c'"),
        (FULL.replace("C", "B"), "the label 'b' twice"),
        (FULL.replace("B,0.5", "B,#N/A"), "row 3: entry 1 is '#N/A'"),
        ("1,0,0\n0.5,1,0\n0.1,0.3,1\n", "row 2: entry 1 differs from its mirror entry"),
        ("1,0.5\n0.5,1\n", "has 2 rows for 3 assets"),
        ("A,B,C\n", "found no matrix"),
    ],
)
def test_a_faulty_matrix_is_refused_with_its_row(read, text, message):
    with pytest.raises(InputError, match=rf"c\.csv.*{re.escape(message)}"):
        read(text)
