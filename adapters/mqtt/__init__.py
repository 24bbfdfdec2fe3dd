"""The MQTT bus: the plant's side, a controller's side, and the embedded broker."""
