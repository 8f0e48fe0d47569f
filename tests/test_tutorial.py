"""The tutorial's study, step by step, on simulated files of the shape that it shows."""

import re

import numpy as np
import pandas as pd

from commands import CHECKOUT, downturn
from pipeline import build_file
from small_study import one_value, simulated_data

TEXT = (CHECKOUT / "docs/guide/tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TEXT, re.DOTALL)


def write_files(folder):
    macro, credit = (frame[-84:] for frame in simulated_data())
    rates = {"Quarter": credit["period"].str.replace("Q", " Q"), "Firms": 100 * credit["firms"]}
    rates["Households"] = 100 * credit["cards"]
    pd.DataFrame(rates)[4:].round(3).to_csv(folder / "credit.csv", sep=";", decimal=",", index=False)
    months = {"date": pd.date_range("2003-01-31", periods=252, freq="ME")}
    months["output"] = 100 * np.exp(np.repeat(macro["gdp"].cumsum().to_numpy(), 3) / 400)
    months["unemployment"] = np.repeat(macro["jobs"].to_numpy(), 3)
    pd.DataFrame(months).to_csv(folder / "macro.csv", index=False)


def test_every_step_builds_and_every_other_command_runs(tmp_path):
    write_files(tmp_path)
    for file, shown in zip(("credit.csv", "macro.csv"), blocks("csv"), strict=True):
        assert (tmp_path / file).read_text().splitlines()[0] == shown.splitlines()[0]
    study = ""
    for step in blocks("yaml"):
        study += step
        (tmp_path / "study.yaml").write_text(study)
        results = build_file(tmp_path / "study.yaml", tmp_path / "results" / "my-bank")
    for command in dict.fromkeys("".join(blocks("sh")).splitlines()):
        downturn(*command.split()[1:], cwd=tmp_path)
    losses = [one_value(results["stress/headline"], "loss", scenario=name) for name in ("baseline", "recession")]
    assert losses[1] > 1.1 * losses[0]
