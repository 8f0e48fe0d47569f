from commands import Project, downturn
from pipeline import write_study


def test_a_revision_is_audited_from_the_shell(tmp_path):
    (tmp_path / "raw.csv").write_text("year,output\n2001,100\n2002,110\n2003,121\n")
    series = {"rise": 'growth(raw["output"])'}
    write_study(tmp_path, {"frequency": "annual", "sources": {"raw": "raw.csv"}, "series": series})
    project = Project(tmp_path)
    project.run("series")
    project.results.rename(tmp_path / "before")
    assert "Nothing is edited" in downturn("verify", "before", cwd=tmp_path)

    (tmp_path / "raw.csv").write_text("year,output\n2001,100\n2002,110\n2003,132\n")
    assert "edited     raw.csv" in downturn("verify", "before", cwd=tmp_path, status=1)
    assert "[changed since]" in downturn("lineage", "before/series.parquet", "--series", "rise", cwd=tmp_path)
    project.run("series")
    moved = downturn("diff", "before", "results", cwd=tmp_path, status=1)
    assert "series 2003, rise value 0.1 0.2 +0.1" in " ".join(moved.split())
    shown = downturn("show", "results/sources.parquet", "--brief", "--where", "period=2003", cwd=tmp_path)
    assert "raw output 2003 annual 132 4" in " ".join(shown.split())
