from rig.live import live_twin
from rig.servers import PATIENCE_S
from rig.vat import vat_scenario
from twin.errors import RunError


def test_a_request_that_ends_the_twin_is_still_answered(tmp_path):
    def interrupted():
        raise KeyboardInterrupt

    with live_twin(vat_scenario("manual"), tmp_path, paused=True) as running:
        error = running.live.call(interrupted).exception(PATIENCE_S)
        assert isinstance(error, RunError)
