"""What Windows would refuse, as far as another system can tell."""

import shutil
import subprocess
from pathlib import PureWindowsPath

import pytest

from commands import CHECKOUT
from downturn.cli.init import as_typed
from downturn.pipeline.study_source import folder_name


@pytest.mark.parametrize(
    ("name", "folder"),
    [("aux", "_aux"), ("COM1.x", "_COM1.x"), ("EBA: 2025?", "EBA_ 2025_"), ("v1.", "v1_"), ("console", "console")],
)
def test_a_study_s_name_gives_a_folder_that_windows_allows(name, folder):
    assert folder_name(name, windows=True) == folder
    assert folder_name(name, windows=False) == name


def test_a_suggested_command_is_quoted_for_its_shell():
    path = PureWindowsPath("my bank/study.yaml")
    assert as_typed(path, windows=True) == '"my bank\\study.yaml"'
    assert as_typed(path, windows=False) == "'my bank/study.yaml'"


def test_git_leaves_the_line_ends_of_bundled_data_alone():
    if not shutil.which("git") or not (CHECKOUT / ".git").exists():
        pytest.skip("needs a git checkout")
    files = [path for folder in ("data", "examples") for path in (CHECKOUT / folder).rglob("*.csv")]
    said = subprocess.run(["git", "check-attr", "text", *files], cwd=CHECKOUT, capture_output=True, text=True).stdout
    assert said.count("text: unset") == len(files) > 0
