"""Grafana dashboards made from the tag declarations, and the two ways to get them there: its API, or files."""

from .dashboards import Folder, dashboards_for

__all__ = ["Folder", "dashboards_for"]
