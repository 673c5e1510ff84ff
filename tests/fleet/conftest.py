import pytest

import simroute
from tests.fleet.cases import line_service, merged


@pytest.fixture
def run_line(write, tmp_path, monkeypatch):
    """Replay a log on the line of `line_service`, with some of its keys changed."""
    monkeypatch.chdir(tmp_path)

    def run(log, plugins=(), **changes):
        write(log, "log.csv")
        return simroute.run(merged(line_service(write), changes), plugins=plugins)

    return run
