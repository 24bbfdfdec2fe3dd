"""A bound component diffuses out of a slab into a finite, stirred bath.

Janáčová, Charvátová, Kolomazník, Vašek, Mokrejš and Drga, "Computer simulation of washing processes", equations 1
and 6 to 11, with the isotherm kept nonlinear:

    ∂(c + c_A)/∂t = D·∂²c/∂x²,    c(b) = ε·c0,    V0·dc0/dt = −D·(V/b)·∂c/∂x at b

Half of the slab is cut into finite volumes, from the surface to the middle. The bath is one more volume, number 0.
"""

import math

import numpy as np

from twin.kernel import Record, Vector, kernel, vector
from twin.models.site import Consumer

CELLS = 96
PROFILE_POINTS = 11

_NODES = CELLS + 1
_STAGE = 1.0 - math.sqrt(0.5)  # of the two-stage, L-stable, diagonally implicit Runge-Kutta method
_STEP_PER_AGE = 0.12
_FIRST_FOURIER = 1e-12
_MOST_ITERATIONS = 80


def _depth(index: Vector) -> Vector:
    """Cells grow from 2.5 millionths of the half thickness to 2 % of it, so that the first instants are resolved."""
    stretched: Vector = np.log1p(1e-4 * np.expm1(0.18 * index)) / math.log1p(1e-4 * math.expm1(0.18 * CELLS))
    return stretched


DEPTHS: Vector = np.insert(_depth(np.linspace(0.5, CELLS - 0.5, CELLS, dtype=np.float64)), 0, 0.0)
"""Where each volume's concentration holds, as a share of the way from the surface to the middle."""
_WIDTHS = np.concatenate(([0.0], np.diff(_depth(np.arange(_NODES, dtype=np.float64)))))
_LINKS = 1.0 / np.diff(DEPTHS)
_PROFILE_DEPTHS = np.minimum(np.linspace(0.0, 1.0, PROFILE_POINTS), DEPTHS[-1])
_PROFILE_NODES = np.minimum(np.searchsorted(DEPTHS, _PROFILE_DEPTHS, side="right") - 1, CELLS - 1)


class State(Consumer):
    content: Vector = vector(_NODES)  # kg/m³: in the bath, then free plus bound in each cell
    bath_m3: float
    age_s: float  # since the bath was filled
    initial_kg_m3: float
    first_bath_l: float  # held at the start, so no inflow in the books
    brought_kg: float
    drained_kg: float
    target_s: float  # when the target was reached, or 0
    target_cost: float
    # Work space of a step.
    known: Vector = vector(_NODES)
    solved: Vector = vector(_NODES)
    free: Vector = vector(_NODES)
    holding: Vector = vector(_NODES)
    held: Vector = vector(_NODES)


class Constants(Record):
    solid_m3: float
    porosity: float
    sorption: float
    saturation_m3_kg: float
    rate_per_s: float  # D/b²
    bath_m3: float
    target_degree: float
    motor_kw: float
    water_per_m3: float
    power_per_kwh: float


class Inputs(Record):
    """A batch bath has none."""


class Outputs(Record):
    washing_degree: float
    reachable_degree: float
    washed: float
    bath_kg_m3: float
    solid_kg_m3: float
    bath_volume_m3: float
    cost: float
    profile: Vector = vector(PROFILE_POINTS)


@kernel
def total_content(free: float, sorption: float, saturation: float) -> float:
    """c + c_A in kg/m³ of solid, with c_A = A·c/(1 + B·c) (equation 1) and B in m³/kg."""
    return free + sorption * free / (1.0 + saturation * free)


@kernel
def free_content(total: float, sorption: float, saturation: float) -> float:
    """The inverse of `total_content`: the positive root of B·c² + (1 + A − B·total)·c − total = 0."""
    linear = 1.0 + sorption - saturation * total
    root = math.sqrt(linear * linear + 4.0 * saturation * total)
    return 2.0 * total / (linear + root) if linear > 0.0 else (root - linear) / (2.0 * saturation)


@kernel
def settled_bath(total: float, soak: float, porosity: float, sorption: float, saturation: float) -> float:
    """c0 at equilibrium in kg/m³, from total = Na·c0 + c + c_A with c = ε·c0 (equation 2).

    `total` is all that solid and bath hold, per m³ of solid, and `soak` is Na = V0/V.
    """
    liquid = 1.0 + soak / porosity
    return free_content(total / liquid, sorption / liquid, saturation) / porosity


@kernel
def washing_cost(water_m3: float, time_s: float, motor_kw: float, water_per_m3: float, power_per_kwh: float) -> float:
    """K_V·V0 + K_E·P·t (equations 15 to 17)."""
    return water_per_m3 * water_m3 + power_per_kwh * motor_kw * time_s / 3600.0


@kernel
def solid_content(x: State) -> float:
    """The mean of free plus bound content, in kg/m³ of solid."""
    mean = 0.0
    for node in range(1, _NODES):
        mean += _WIDTHS[node] * x.content[node]
    return mean


@kernel
def washing_degree(x: State) -> float:
    """The share of the initial content that has left the solid. In the first bath it is equation 18's y."""
    removed = 0.0
    for node in range(1, _NODES):
        removed += _WIDTHS[node] * (x.initial_kg_m3 - x.content[node])
    return removed / x.initial_kg_m3


@kernel
def free_at(x: State, p: Constants, node: int) -> float:
    """The free concentration at `DEPTHS[node]`. At the surface it is ε·c0 (equation 11)."""
    content = max(x.content[node], 0.0)
    return free_content(content, p.sorption, p.saturation_m3_kg) if node else p.porosity * content


@kernel
def fill(x: State, p: Constants, volume_m3: float, concentration_kg_m3: float) -> None:
    """Drains the bath and fills it anew."""
    x.drained_kg += x.bath_m3 * x.content[0]
    x.effluent_l += 1000.0 * x.bath_m3
    x.bath_m3, x.content[0], x.age_s = volume_m3, concentration_kg_m3, 0.0
    x.brought_kg += volume_m3 * concentration_kg_m3
    x.cold_water_l += 1000.0 * volume_m3
    x.cost += washing_cost(volume_m3, 0.0, p.motor_kw, p.water_per_m3, p.power_per_kwh)


@kernel
def _tangent(p: Constants, free: float) -> tuple[float, float]:
    """The slope and the intercept of `total_content` at this free concentration."""
    vacant = 1.0 / (1.0 + p.saturation_m3_kg * free)
    bound_slope = p.sorption * vacant * vacant
    return 1.0 + bound_slope, bound_slope * p.saturation_m3_kg * free * free


@kernel
def _implicit(x: State, p: Constants, dt: float) -> None:
    """Solves `solved` = `known` + dt·rate(`solved`) by Newton's method, from the guess in `free`.

    The elimination only adds positive terms, so it conserves mass to rounding however stiff the step. The isotherm
    is concave, so after the first iteration each one rises toward the answer.
    """
    soak, reach = x.bath_m3 / p.solid_m3, p.rate_per_s * dt
    for _ in range(_MOST_ITERATIONS):
        x.holding[0], x.held[0] = soak / p.porosity, soak * x.known[0]
        for node in range(1, _NODES):
            slope, intercept = _tangent(p, x.free[node])
            link = reach * _LINKS[node - 1]
            passed = link / (link + x.holding[node - 1])
            x.holding[node] = _WIDTHS[node] * slope + passed * x.holding[node - 1]
            x.held[node] = _WIDTHS[node] * (x.known[node] - intercept) + passed * x.held[node - 1]
        free, link, settled = 0.0, 0.0, True
        for node in range(CELLS, 0, -1):
            free = (x.held[node] + link * free) / (x.holding[node] + link)
            slope, intercept = _tangent(p, x.free[node])
            x.solved[node] = intercept + slope * free
            moved = p.saturation_m3_kg * abs(free - x.free[node]) / (1.0 + p.saturation_m3_kg * x.free[node])
            settled = settled and moved < 1e-6
            x.free[node], link = max(free, 0.0), reach * _LINKS[node - 1]
        x.solved[0] = (x.held[0] + link * free) / (x.holding[0] + link) / p.porosity
        if settled:
            return


@kernel
def _diffuse(x: State, p: Constants, dt: float) -> None:
    for node in range(_NODES):
        x.known[node] = max(x.content[node], 0.0)
    _implicit(x, p, _STAGE * dt)
    positive = True
    for node in range(_NODES):
        x.known[node] += (1.0 - _STAGE) / _STAGE * (x.solved[node] - x.known[node])
        positive = positive and x.known[node] >= 0.0
    if not positive:
        # Only a first-order step is positive whatever happens.
        for node in range(_NODES):
            x.known[node] = x.solved[node]
    _implicit(x, p, (_STAGE if positive else 1.0 - _STAGE) * dt)
    for node in range(_NODES):
        x.content[node] = max(x.solved[node], 0.0)


@kernel
def step(x: State, p: Constants, u: Inputs, time_s: float, dt: float) -> None:
    """Takes any `dt`. The profile is steepest in a new bath, so the inner steps grow with the bath's age."""
    left = dt
    while left > 0.0:
        part = min(left, max(_STEP_PER_AGE * x.age_s, _FIRST_FOURIER / p.rate_per_s))
        before = 0.0 if x.target_s > 0.0 else washing_degree(x)
        _diffuse(x, p, part)
        cost = washing_cost(0.0, part, p.motor_kw, p.water_per_m3, p.power_per_kwh)
        after = 0.0 if x.target_s > 0.0 else washing_degree(x)
        if after >= p.target_degree:
            share = (p.target_degree - before) / (after - before) if before < p.target_degree else 1.0
            x.target_s, x.target_cost = time_s + dt - left + share * part, x.cost + share * cost
        x.cost += cost
        x.age_s += part
        left -= part
    x.power_kwh += p.motor_kw * dt / 3600.0


@kernel
def observe(x: State, p: Constants, u: Inputs, y: Outputs) -> None:
    y.solid_kg_m3, y.bath_kg_m3 = solid_content(x), x.content[0]
    y.washing_degree = washing_degree(x)
    soak = x.bath_m3 / p.solid_m3
    total = max(y.solid_kg_m3 + soak * y.bath_kg_m3, 0.0)
    settled = p.porosity * settled_bath(total, soak, p.porosity, p.sorption, p.saturation_m3_kg)
    y.reachable_degree = 1.0 - total_content(settled, p.sorption, p.saturation_m3_kg) / x.initial_kg_m3
    y.washed = 1.0 if y.washing_degree >= p.target_degree else 0.0
    y.bath_volume_m3, y.cost = x.bath_m3, x.cost
    for point in range(PROFILE_POINTS):
        node = _PROFILE_NODES[point]
        share = (_PROFILE_DEPTHS[point] - DEPTHS[node]) * _LINKS[node]
        y.profile[point] = (1.0 - share) * free_at(x, p, node) + share * free_at(x, p, node + 1)
