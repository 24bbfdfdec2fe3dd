"""Scenarios: read from a file or a shipped name, extended, overridden and checked before anything runs."""

from twin.scenario.load import load_scenario, shipped_scenarios
from twin.scenario.model import ControllerSpec, EventSpec, Scenario, UnitSpec

__all__ = ["ControllerSpec", "EventSpec", "Scenario", "UnitSpec", "load_scenario", "shipped_scenarios"]
