import pytest

from twin.adapters.server.supervised_twin import SupervisedTwin


@pytest.fixture
def started(monkeypatch):
    """The file of each twin whose process would have been started. None is."""
    files = []
    monkeypatch.setattr(SupervisedTwin, "start", lambda twin, *_: files.append(twin.file))
    return files
