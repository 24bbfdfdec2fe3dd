"""Keeps the names of earlier releases working: modules that have moved, and names that have changed."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED: dict[str, tuple[str, ...]] = {
    "twin.models": (),
    "twin.models.bath": (
        "twin.units.bath.equations.step",
        "twin.units.bath.equations.laws",
        "twin.units.bath.equations.state",
    ),
    "twin.models.conveyor": ("twin.numerics.conveyor",),
    "twin.models.mill": ("twin.units.mill.equations.step",),
    "twin.models.mill_cane": ("twin.units.mill.equations.cane",),
    "twin.models.mill_chute": ("twin.units.mill.equations.chute",),
    "twin.models.mill_records": ("twin.units.mill.equations.state",),
    "twin.models.mill_rolls": ("twin.units.mill.equations.rolls",),
    "twin.models.noise": ("twin.numerics.noise",),
    "twin.models.rinser": ("twin.units.rinser.equations.step",),
    "twin.models.rinser_chemistry": ("twin.units.rinser.equations.chemistry",),
    "twin.models.rinser_records": ("twin.units.rinser.equations.state",),
    "twin.models.rinser_transfer": ("twin.units.rinser.equations.transfer",),
    "twin.models.scour": ("twin.units.scour.equations.step",),
    "twin.models.scour_laws": ("twin.units.scour.equations.laws",),
    "twin.models.scour_liquor": ("twin.units.scour.equations.liquor", "twin.units.scour.equations.flows"),
    "twin.models.scour_recipe": ("twin.units.scour.equations.recipe",),
    "twin.models.scour_records": ("twin.units.scour.equations.state",),
    "twin.models.site": ("twin.supply",),
    "twin.models.utilities": ("twin.units.utilities.equations.step", "twin.units.utilities.equations.state"),
    "twin.models.washer": ("twin.units.washer.equations.laws",),
    "twin.models.washer_balance": ("twin.units.washer.equations.balance",),
    "twin.models.washer_cycle": ("twin.units.washer.equations.cycle",),
    "twin.models.washer_flows": ("twin.units.washer.equations.step",),
    "twin.models.washer_records": ("twin.units.washer.equations.state",),
    "twin.design.slab": ("twin.units.bath.equations.slab",),
    "twin.engine.plant": ("twin.simulation.plant",),
    "twin.feeds.spec": ("twin.feed",),
    "twin.controllers.mill_decoupled": ("twin.controllers.mill.decoupled",),
    "twin.controllers.mill_mpc": ("twin.controllers.mill.mpc",),
    "twin.controllers.rinser_entu": ("twin.controllers.rinser.entu",),
    "twin.controllers.rinser_fixed": ("twin.controllers.rinser.fixed",),
    "twin.controllers.rinser_pi": ("twin.controllers.rinser.pi",),
    "twin.controllers.scour_fixed": ("twin.controllers.scour.fixed",),
    "twin.controllers.scour_observer": ("twin.controllers.scour.observer",),
    "twin.controllers.washer_adaptive": ("twin.controllers.washer.adaptive",),
    "twin.controllers.washer_cascade": ("twin.controllers.washer.cascade",),
    "twin.controllers.washer_p": ("twin.controllers.washer.p",),
    "twin.controllers.washer_pi": ("twin.controllers.washer.pi",),
}
"""Each old module, and those that now hold its names."""

TOTALS_FROM_KPIS: dict[str, dict[str, tuple[str | float, ...]]] = {
    "scour": {
        "wool_t": ("wool_t",),
        "detergent_kg": ("detergent_kg_t", "wool_t"),
        "energy_kwh": ("energy_kwh_t", "wool_t"),
        "effluent_m3": ("effluent_m3",),
        "cost": ("cost",),
    },
    "rinser": {
        "fabric_t": ("fabric_t",),
        "off_spec_t": ("off_spec_fraction", "fabric_t"),
        "water_m3": ("water_l_kg", "fabric_t"),
        "heat_kwh": ("heat_kwh_t", "fabric_t"),
        "cost": ("cost",),
    },
    "mill": {
        "cane_t": ("throughput_t_h", "hours"),
        "sugar_lost_t": ("sugar_lost_t_h", "hours"),
        **{name: (name,) for name in ("water_m3", "energy_kwh", "cost")},
    },
    "washer": {"washes": ("washes",), "hot_water_m3": ("hot_water_l", 0.001), "cost": ("cost",)},
    "bath": {name: (name,) for name in ("water_m3", "cost")},
    "utilities": {name: (name,) for name in ("water_m3", "energy_kwh", "effluent_m3", "cost")},
}
"""Records before format 3 have no totals. These are products of their KPIs, and of the `hours` since time 0."""

RENAMED = {
    "Book": "Balance",
    "Live": "Variables",
    "Property": "ParameterEstimate",
    "Record": "Struct",
    "Stock": "StateEstimate",
}
"""Each old name and its new one. A module that offers the new name offers the old one too."""

RENAMED_METHODS = {"books": "balances"}

UNDECLARED_TRIPS = ("trip", "choke", "turbine_trip", "centrifuge_trip")
"""The trips of release 0.1.0, whose records and plain `announces` do not say what an event means."""


def release() -> str:
    """The installed version of Plant Twin."""
    return str(import_module("importlib.metadata").version("plant-twin"))


def keep_old_names(namespace: dict[str, Any]) -> None:
    """Adds the old names to a module's `globals()`."""
    old_names = {old: namespace[new] for old, new in RENAMED.items() if new in namespace}
    namespace.update(old_names)
    namespace.get("__all__", []).extend(old_names)


def keep_old_methods(kind: type) -> None:
    """Gives a class's method both names, whichever it was defined by."""
    for old, new in RENAMED_METHODS.items():
        if method := vars(kind).get(new) or vars(kind).get(old):
            setattr(kind, old, method)
            setattr(kind, new, method)


class _MovedModules:
    """Finds and loads the modules in `MOVED`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=not MOVED[name]) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in map(import_module, MOVED[module.__name__]):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("__")})
        keep_old_names(vars(module))


def install() -> None:
    """Makes the old modules importable."""
    sys.meta_path.append(_MovedModules())
