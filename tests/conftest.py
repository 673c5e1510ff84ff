import json

import pytest
from typer.testing import CliRunner

from simroute.cli.commands import app
from tests.support import FORK_CSV


def pytest_make_parametrize_id(val):
    """Compressed bytes hold the time of day, and parallel workers must agree on the tests' ids."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.fixture
def write(tmp_path):
    """Write a file into the test's own folder."""

    def write_file(content, name="edges.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def fork_csv(write):
    return write(FORK_CSV, "fork.csv")


@pytest.fixture
def cli():
    return lambda *arguments: CliRunner().invoke(
        app, list(map(str, arguments)), catch_exceptions=False
    )


@pytest.fixture
def cli_json(cli):
    def answer(*arguments):
        result = cli(*arguments, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return answer


@pytest.fixture
def no_reports(request, monkeypatch):
    """For tests that write dozens of folders from Python, as a report takes seconds."""
    if "cli" not in request.fixturenames:
        monkeypatch.setattr("simroute.report.folder.complete_folder", lambda *_: None)
