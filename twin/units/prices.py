"""What the plant pays, in the currency of the milling paper."""

from twin.schema import Parameters, parameter


class Prices(Parameters):
    """Prices in AUD."""

    water_per_m3: float = parameter(2.0, "Price of water", ge=0, le=1e6)
    effluent_per_m3: float = parameter(3.0, "Price of treating effluent", ge=0, le=1e6)
    heat_per_kwh: float = parameter(0.05, "Price of heat, as steam or in hot water", ge=0, le=1e6)
    power_per_kwh: float = parameter(0.2, "Price of electricity", ge=0, le=1e6)
