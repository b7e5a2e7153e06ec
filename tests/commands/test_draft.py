import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import hmmtag
from hmmtag.cli import app

STARTER = Path(hmmtag.__file__).parent / "examples" / "starter"


def draft(*files, out):
    arguments = ["draft", *map(str, files), "--out", str(out)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_a_draft_says_what_it_found_and_moves_with_its_folder(tmp_path):
    lake = shutil.copytree(STARTER, tmp_path / "lake")
    said = draft(lake, out=lake / "mine.toml").output
    assert "returns.csv: returns, 144 rows" in said
    assert "study.toml: not a table" in said
    assert "hmmtag check" in said
    moved = lake.rename(tmp_path / "moved")
    assert "300 fish released" in hmmtag.load_study(moved / "mine.toml").describe()


@pytest.mark.parametrize("is_link", [False, True])
def test_no_file_is_overwritten(is_link, tmp_path):
    out, target = tmp_path / "study.toml", tmp_path / "elsewhere"
    if is_link:
        out.symlink_to(target)
    else:
        out.write_text("mine")
    with pytest.raises(hmmtag.InputError, match="exists already"):
        draft(STARTER / "fish.csv", out=out)
    assert not target.exists() if is_link else out.read_text() == "mine"


@pytest.mark.parametrize("text", [None, "", "a,b\nx,y\n", "\0\1\2"])
def test_files_that_hold_no_study_leave_nothing_behind(text, tmp_path):
    if text is not None:
        (tmp_path / "a.csv").write_text(text)
    with pytest.raises(hmmtag.InputError, match=r"a\.csv"):
        draft(tmp_path / "a.csv", out=tmp_path / "study.toml")
    assert not (tmp_path / "study.toml").exists()
