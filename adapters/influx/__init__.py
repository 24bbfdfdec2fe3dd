"""Streams a run's record to InfluxDB. The record is the only buffer, so an outage or a crash loses nothing."""

from .streamer import Health, Streamer
from .target import InfluxTarget

__all__ = ["Health", "InfluxTarget", "Streamer"]
