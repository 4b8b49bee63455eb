import pytest

from magnetrawl.files import write_lines
from magnetrawl.report import _build
from magnetrawl.report.figures import _drawing


@pytest.fixture
def blank_figures(monkeypatch):
    """Drawing takes most of a report's time, and the workflow's tests do it."""

    def redraw(drawings, folder, cores, everything):
        for drawing in drawings:
            for download in drawing.downloads:
                _drawing._write(download, folder / f"{drawing.name}.{download.suffix}")
            for suffix in drawing.formats:
                write_lines(folder / f"{drawing.name}.{suffix}", [])

    monkeypatch.setattr(_build, "redraw", redraw)
