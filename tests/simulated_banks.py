"""A small made-up system, whose every result can be worked out by hand from the draws of one default rate."""

import numpy as np
import pandas as pd

from small_study import small_study

MARKUP = "=<i>R&D</i> \"Bank'"
MINIMUM = 0.08


def made_up_banks(count=45):
    generator = np.random.default_rng(5)
    rwa = np.round(1000 * generator.lognormal(0, 1, count))
    banks = pd.DataFrame(
        {
            "id": [f"{number:03}" for number in range(1, count + 1)],
            "name": [MARKUP, *(f"Bank {number}" for number in range(2, count + 1))],
            "region": [["North", "South", "NA"][number % 3] for number in range(count - 1)] + [""],
            "assets": np.round(rwa * generator.uniform(1.5, 3, count)),
            "cet1": np.round(rwa * generator.uniform(0.082, 0.16, count), 1),
            "rwa": rwa,
            "loans": np.round(rwa * generator.uniform(0.8, 1.4, count)),
            "risk": np.round(generator.uniform(0.5, 2, count), 2),
            "profit": np.round(rwa * generator.uniform(-0.002, 0.005, count), 2),
            **{f"large_{number}": np.round(rwa * generator.uniform(0, 0.02, count), 1) for number in range(6)},
        }
    )
    # One opens below the minimum, and the last but one cannot be used.
    banks.loc[1, "cet1"] = 0.07 * rwa[1]
    banks.loc[count - 2, "cet1"] = np.nan
    return banks


def system_study(folder, banks=None, **file_keys):
    folder.mkdir(parents=True, exist_ok=True)
    (made_up_banks() if banks is None else banks).to_csv(folder / "banks.csv", index=False)
    file = {"path": "banks.csv", "name": "name", "group": "region", "incomplete": "skip", "detail": "001"}
    portfolio = {
        "banks": file | file_keys,
        "capital": "cet1",
        "rwa": "rwa",
        "total_assets": "assets",
        "rwa_rule": "constant",
        "balance_sheet": "constant",
        "minimum_ratio": MINIMUM,
        "pre_provision_income": "profit",
        "segments": {"firms": {"exposure": "loans", "lgd": 0.5, "scale": "risk"}},
        "concentration": {"exposures": [f"large_{number}" for number in range(6)], "lgd": 0.4},
    }
    return small_study(
        default_rate={"segments": {"firms": {"rate": 'credit["firms"]', "regressors": ["gdp"]}}},
        portfolio=portfolio,
        scenarios={"slump": {"paths": {"gdp": [-5, -5, -3, 0]}}},
        simulation={"horizon": 6, "draws": 1000},
    )
