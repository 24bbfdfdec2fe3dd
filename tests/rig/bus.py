"""A bystander on the bus, in plain paho."""

import json
from urllib.parse import urlsplit

import paho.mqtt.client as mqtt

from rig.servers import wait_for


class Peer:
    """Keeps what it hears. `answer(peer, topic, payload)` is called for each message."""

    def __init__(self, url, topic="twin/#", answer=None, will=None):
        self.heard, self._subscribed = [], []
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe(topic)
        self.client.on_subscribe = lambda *_: self._subscribed.append(True)
        self.client.on_message = lambda _, __, message: self._take(message, answer)
        if will:
            self.client.will_set(*will)
        self._address = urlsplit(url)

    def __enter__(self):
        self.client.connect(self._address.hostname, self._address.port)
        self.client.loop_start()
        wait_for(lambda: self._subscribed, "the subscription")
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload, **options):
        return self.client.publish(
            topic, payload if isinstance(payload, str | bytes) else json.dumps(payload), **options
        )

    def messages(self, leaf):
        """The JSON messages heard on topics that end so."""
        return [json.loads(payload) for topic, payload in list(self.heard) if topic.endswith(leaf)]

    def events(self, verb):
        return [event for event in self.messages("/event") if event["do"] == verb]

    def _take(self, message, answer):
        self.heard.append((message.topic, message.payload))
        if answer:
            answer(self, message.topic, message.payload)
