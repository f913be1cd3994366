from pathlib import Path

import pytest

from pipeline.base.errors import InputError
from pipeline.inputs.text import parse_toml, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_text_is_decoded_and_a_guessed_code_page_is_noted(tmp_path, encoding):
    path, notes = tmp_path / "s.toml", []
    path.write_bytes('title = "Société"\r\n'.encode(encoding))
    assert read_text(path, notes) == 'title = "Société"\n'
    assert len(notes) == (encoding == "cp1252")


@pytest.mark.parametrize("name", ["absent.toml", ".", "a\0b"])
def test_a_path_that_cannot_be_read_is_bad_input(tmp_path, name):
    with pytest.raises(InputError, match=r"cannot be read|is no path"):
        read_text(tmp_path / name)


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("[methods.aSG+CS]", "need quotes"),
        ("vols = 25%", "percentage in quotes"),
        ("rate = 0,03", "write numbers as 0.5"),
        ("digital = True", "lower case"),
        ("rate =\u00a00.03", "retype its spaces"),
        ("title = \u201cmine\u201d", "retype its spaces and quotes"),
        ('assets = "C:\\data\\a.csv"', "write / between folders"),
        ("seed = 2", "give each key and table once"),
    ],
)
def test_a_toml_error_shows_its_line_and_a_cure(line, cure):
    with pytest.raises(InputError, match=f"s.toml.*line 2.*{cure}") as caught:
        parse_toml(f"seed = 1\n{line}\n", Path("s.toml"))
    assert repr(line) in str(caught.value)
