import pytest

from rig.influx import Influxd


@pytest.fixture
def influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server
