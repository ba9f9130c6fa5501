import logging
import sys
import types

import pytest

import prefgeo as pg


@pytest.fixture
def shown(square, paper, capsys, monkeypatch):
    """What a fit and its map write to standard error, when all work counts as long."""
    monkeypatch.setattr("prefgeo.progress._PATIENCE", 0)

    def work():
        paper(square.tracks, max_edge=25).predict(resolution=20)
        out, err = capsys.readouterr()
        assert out == ""
        return err

    return work


pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.FitWarning")


def test_a_log_file_gets_no_bar(shown):
    assert shown() == ""


def test_a_terminal_gets_bars(shown, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Fitting" in (text := shown()) and "Mapping" in text


def test_a_notebook_gets_bars_until_the_logger_is_silenced(shown, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    assert "Fitting" in shown()
    with caplog.at_level(logging.WARNING, pg.__name__):
        assert shown() == ""
