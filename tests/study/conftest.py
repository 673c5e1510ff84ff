import pytest

from simroute.report.presenter import Presenter


@pytest.fixture(autouse=True)
def no_reports_from_python(request, monkeypatch):
    """These tests write dozens of folders for their records, and a report takes seconds."""
    if "cli" not in request.fixturenames:
        monkeypatch.setattr(Presenter, "complete", lambda *_: None)
