"""The fast encoder and decoder agree with Python's own JSON, to the bit."""

import json

import numpy as np

from twin.adapters.mqtt.protocol import decode, encode, encode_numbers


def test_any_number_crosses_the_bus_unchanged():
    numbers = np.random.default_rng(0).integers(-(2**63), 2**63, 5000).view(float).tolist()
    message = {"values": [*numbers, 0.0, -0.0, 5.0, 1e-7, 1e22, 5e-324, float("inf")], "reset": True, "seq": 2**62}
    assert repr(json.loads(encode_numbers(message))) == repr(decode(json.dumps(message).encode())) == repr(message)


def test_any_state_that_can_be_written_can_be_read():
    state = ["\ud800"]
    for _ in range(300):
        state = [state]
    assert decode(encode({"state": state})) == {"state": state}
