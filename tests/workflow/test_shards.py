import pandas as pd

from pipeline import build
from small_study import three_engines, write_data


def test_results_do_not_depend_on_the_number_of_shards(tmp_path):
    results = []
    for shards in (1, 3):
        simulation = {"horizon": 4, "draws": 30_000, "shards": shards, "parameter_uncertainty": True}
        write_data(tmp_path / str(shards))
        results.append(build(tmp_path / str(shards), three_engines(simulation=simulation), "stress"))
    one, three = results
    assert sum(name.endswith("shard_cells") for name in three) == 6
    tables = [name for name in one if name.startswith("stress/")]
    assert "stress/implied_matrices" in tables
    for name in tables:
        pd.testing.assert_frame_equal(one[name], three[name], check_exact=True)
