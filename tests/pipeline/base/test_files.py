import io

import pytest

from pipeline.base.files import NotReplaced, replacing, write_csv


@pytest.mark.parametrize("kept_as", [None, "new.txt"])
def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, kept_as):
    (path := tmp_path / "a.txt").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path, kept_as and tmp_path / kept_as) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("a.txt", "old")]


def test_a_whole_file_that_cannot_be_swapped_in_is_kept_only_if_asked(tmp_path):
    (blocked := tmp_path / "folder").mkdir()
    with pytest.raises(OSError), replacing(blocked) as draft:
        draft.write_text("new")
    assert list(tmp_path.iterdir()) == [blocked]
    with (
        pytest.raises(NotReplaced, match=r"new\.txt"),
        replacing(blocked, tmp_path / "new.txt") as draft,
    ):
        draft.write_text("new")
    assert (tmp_path / "new.txt").read_text() == "new"


def test_text_is_never_a_formula_and_a_negative_number_stays_a_number():
    write_csv(file := io.StringIO(), [["=1+1", " @x", "-5", -5, "a-b", None]])
    assert file.getvalue() == "'=1+1,' @x,'-5,-5,a-b,\r\n"
