from types import SimpleNamespace

import numpy as np
import pytest

from downturn.banks.system import Banks
from pipeline import build
from report_page import read_page
from simulated_banks import made_up_banks, system_study
from small_study import write_data


@pytest.fixture(scope="package")
def system(tmp_path_factory):
    """The built study, and each bank's capital in every draw of the slump from a plain formula."""
    folder, seen, project = tmp_path_factory.mktemp("system"), {}, Banks.project

    def recording(self, paths, draws, receive_group):
        if draws.count == 1000:
            seen.setdefault(draws.scenario, paths.by_segment["default_rate"][:, 0].astype(float))
        return project(self, paths, draws, receive_group)

    write_data(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Banks, "project", recording)
        built = build(folder, system_study(folder))
    banks = made_up_banks().dropna().set_index("id")
    figure = {name: banks[name].to_numpy()[:, None, None] for name in banks}
    loss = 0.5 * figure["loans"] * figure["risk"] * seen["slump"]
    capital = figure["cet1"] + np.cumsum(figure["profit"] - loss, axis=1)
    return SimpleNamespace(
        built=built,
        page=read_page(built.folder / "report.html"),
        banks=banks,
        loss=loss,
        capital=capital,
        ratio=capital / figure["rwa"],
        lack=np.maximum(0.08 * figure["rwa"] - capital, 0),
    )
