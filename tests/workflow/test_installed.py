"""Downturn as a user installs it, far from the checkout and in paths with spaces."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

from commands import CHECKOUT, finished
from small_study import one_value

SHIPPED = ("scripts", "rules", "profiles", "config", "data", "examples")


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "the source"
    for folder in SHIPPED:
        shutil.copytree(CHECKOUT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("Snakefile", "pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / file, copy)
    return copy


def installed(home, requirement):
    """The `downturn` command of a new environment, which borrows this one's libraries but not its Downturn."""
    venv.create(home, with_pip=True, symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    (Path(paths["purelib"]) / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    python = shutil.which("python", path=paths["scripts"])
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    finished([python, "-m", "pip", "install", *offline, requirement], home)
    assert str(home) in finished([python, "-c", "import downturn; print(downturn.__file__)"], home)
    return shutil.which("downturn", path=paths["scripts"])


@pytest.fixture(autouse=True)
def no_checkout_on_the_path(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)


def test_the_default_study_runs_from_a_wheel_and_makes_economic_sense(source, tmp_path):
    finished([sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source])
    shutil.rmtree(source)
    command = installed(tmp_path / "my python", next(tmp_path.glob("*.whl")))
    finished([command, "init", "my bank"], tmp_path)
    assert "exists already" in finished([command, "init", "my bank"], tmp_path, status=2)
    output = finished([command, "run", "my bank/study.yaml"], tmp_path)

    results = tmp_path / "results" / "us-banks"
    assert (tmp_path / output.splitlines()[-1].removeprefix("Report: ")) == results / "report.html"
    assert "are assumptions" in (results / "report.html").read_text(encoding="utf-8")
    headline = pd.read_parquet(results / "stress/headline.parquet")
    for engine in ("default_rate", "portfolio_view", "migration"):
        for column, sign in (("loss", 1), ("lowest_ratio", -1)):
            calm, stressed = (one_value(headline, column, engine=engine, scenario=s) for s in ("baseline", "recession"))
            assert sign * (stressed - calm) > 0.02 * calm
    finished([command, "verify", results], tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.slow
def test_an_example_runs_after_installing_from_a_git_url(source, tmp_path):
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for arguments in (("init",), ("add", "."), (*author, "commit", "-m", "Source")):
        subprocess.run(["git", *arguments], cwd=source, check=True, capture_output=True)
    command = installed(tmp_path / "my python", f"git+{source.as_uri()}")
    assert "Did you mean 'czech'?" in finished([command, "init", "x", "--example", "chech"], tmp_path, status=2)
    finished([command, "init", "my study", "--example", "czech"], tmp_path)
    finished([command, "run", "my study/study.yaml", "--results", "my results"], tmp_path)
    assert len(pd.read_parquet(tmp_path / "my results/default_rate/sensitivity.parquet")) >= 120
