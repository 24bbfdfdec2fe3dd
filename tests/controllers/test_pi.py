import math

import pytest

from twin.controllers.pi import PI


def test_a_steady_error_repeats_the_proportional_action_every_integral_time():
    loop = PI(gain=2.0, integral_s=10.0, low=-100.0, high=100.0)
    outputs = [loop.step(1.5, 1.0, feedforward=1.0) for _ in range(10)]
    assert outputs[-1] == pytest.approx(1.0 + 3.0 + 3.0)


@pytest.mark.parametrize("gain", [0.5, -0.5])
@pytest.mark.parametrize("error", [1.0, -1.0])
def test_it_leaves_a_limit_as_soon_as_the_error_turns(gain, error):
    loop = PI(gain=gain, integral_s=5.0, low=-1.0, high=1.0)
    outputs = [loop.step(error, 1.0) for _ in range(1000)]
    assert outputs[-1] == math.copysign(1.0, gain * error)
    assert abs(loop.step(-0.01 * error, 1.0)) < 0.6


def test_a_spike_that_saturates_the_output_leaves_the_integral_alone():
    loop = PI(gain=1.0, integral_s=5.0, low=0.0, high=1.0, integral=0.4)
    assert loop.step(50.0, 1.0) == 1.0
    assert loop.step(0.0, 1.0) == 0.4


def test_tracking_takes_over_without_a_bump():
    loop = PI(gain=3.0, integral_s=math.inf, low=0.0, high=10.0)
    loop.track(4.0, error=2.0, feedforward=1.0)
    assert loop.step(2.0, 1.0, feedforward=1.0) == pytest.approx(4.0)
