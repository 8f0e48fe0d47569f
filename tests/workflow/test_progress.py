from downturn.pipeline import progress
from downturn.pipeline.job import Job
from downturn.pipeline.layout import Layout


def shown(tmp_path, monkeypatch, capsys, on_terminal):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_REDRAWS", 0)
    monkeypatch.setattr("sys.stdout.isatty", lambda: on_terminal)
    layout = Layout(tmp_path)
    for path in (layout.log("backtest"), layout.marker("backtest")):
        path.parent.mkdir(parents=True)
    layout.log("backtest").write_text("At origin 2 of 9\nAt origin 3 of 9\n")
    with progress.Progress(layout, [Job("backtest", "backtest", {}, ())], ["backtest"]) as watch:
        watch.update()
        layout.marker("backtest").touch()
        watch.update()
    return capsys.readouterr().out


def test_a_terminal_has_one_line_redrawn(tmp_path, monkeypatch, capsys):
    text = shown(tmp_path, monkeypatch, capsys, on_terminal=True)
    assert "backtest: origin 3 of 9\r" in text and text.count("\n") == 1


def test_a_log_has_plain_lines(tmp_path, monkeypatch, capsys):
    running, built = shown(tmp_path, monkeypatch, capsys, on_terminal=False).splitlines()
    assert running.startswith("backtest        origin 3 of 9 at") and built.startswith("backtest        built at")
