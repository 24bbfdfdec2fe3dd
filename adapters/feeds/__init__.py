"""Feeds of real data: MQTT gateways, Sparkplug B, OPC UA and logger files. None of them writes a value."""
