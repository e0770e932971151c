"""The half of the models on which nothing is tuned. Whoever tunes the search should not read it."""

import math

import numpy as np

from .problem import Model, Vector, errors, linear, log
from .weather import weather

WARM_UP = 60
LOWLAND, UPLAND = weather(3, 365), weather(4, 365, mean_temperature=5)


def hymod(most_capacity: float, shape: float, quick_share: float, slow: float, quick: float) -> Vector:
    """Daily flow from Moore's distributed soil store, three quick reservoirs and a slow one."""
    full = most_capacity / (shape + 1)
    soil, first, second, third, ground, flows = 0.5 * full, 0.0, 0.0, 0.0, 15.0, []
    for precipitation, evaporation, _ in LOWLAND:
        critical = most_capacity * (1 - max(1 - soil / full, 0) ** (1 / (shape + 1)))
        wetted = full * (1 - max(1 - (critical + precipitation) / most_capacity, 0) ** (shape + 1))
        excess = precipitation - (wetted - soil)
        soil = max(wetted * (1 - evaporation / full), 0)
        first = (1 - quick) * first + quick_share * excess
        second = (1 - quick) * second + quick * first
        third = (1 - quick) * third + quick * second
        ground = (1 - slow) * ground + (1 - quick_share) * excess
        flows.append(quick * third + slow * ground)
    return np.array(flows[WARM_UP:])


def tanks(*parameters: float) -> Vector:
    """Daily flow from three of Sugawara's tanks under a snow pack. Each outlet has a threshold."""
    freezing, melt_rate, crop_factor, high, low, high_rate, low_rate, seepage = parameters[:8]
    middle_outlet, middle_rate, leakage, base_rate = parameters[8:]
    snow, top, middle, bottom, flows = 0.0, 5.0, 20.0, 60.0, []
    for water, evaporation, temperature in UPLAND:
        if temperature < freezing:
            snow, water = snow + water, 0.0
        else:
            melt = min(snow, melt_rate * (temperature - freezing))
            snow, water = snow - melt, water + melt
        top += water - crop_factor * evaporation
        if top < 0:
            top, middle = 0.0, max(middle + top, 0)
        surface = high_rate * max(top - high, 0) + low_rate * max(top - low, 0)
        interflow, base = middle_rate * max(middle - middle_outlet, 0), base_rate * bottom
        bottom += leakage * middle - base
        middle += seepage * top - leakage * middle - interflow
        top = max(top - surface - seepage * top, 0)
        flows.append(surface + interflow + base)
    return np.array(flows[WARM_UP:])


ASSAY_MINUTES = np.linspace(3, 60, 10)
ASSAYS = [(20, 0), (100, 0), (500, 0), (20, 50), (100, 50), (500, 50)]


def enzyme(
    most_rate: float, michaelis: float, competitive: float, uncompetitive: float, inactivation: float
) -> Vector:
    """Progress curves of a decaying enzyme under mixed inhibition, by Schnell and Mendoza's closed form."""
    from scipy import special  # Here, since it is slow to load.

    substrate, inhibitor = np.array(ASSAYS, dtype=float).T[:, :, None]
    rate = most_rate / (1 + inhibitor / uncompetitive)
    constant = michaelis * (1 + inhibitor / competitive) / (1 + inhibitor / uncompetitive)
    active = -np.expm1(-inactivation * ASSAY_MINUTES) / inactivation
    left = constant * special.wrightomega(
        np.log(substrate / constant) + (substrate - rate * active) / constant
    )
    return np.asarray(substrate - left).ravel()


TEST_DAYS = np.geomspace(1e-3, 3, 20)
NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(32)


def pumping_test(transmissivity: float, storativity: float, resistance: float, barrier: float) -> Vector:
    """Hantush and Jacob's drawdown in two piezometers of a leaky aquifer, with an image well."""
    radii = np.array([[20, 2 * barrier - 20], [60, 2 * barrier - 60]])[:, :, None, None]
    begin = np.minimum(np.log(radii**2 * storativity / (4 * transmissivity * TEST_DAYS[:, None])), 3.5)
    y = np.exp(begin + (3.5 - begin) * (NODES + 1) / 2)
    integrand = np.exp(-y - radii**2 / (4 * transmissivity * resistance * y)) * (3.5 - begin) / 2
    return np.asarray(1000 / (4 * np.pi * transmissivity) * (integrand @ NODE_WEIGHTS).sum(axis=1)).ravel()


TRACER_HOURS = np.linspace(2, 200, 50)


def tracer(*parameters: float) -> Vector:
    """Breakthrough of a conservative and a sorbing, decaying tracer along two paths of 100 m."""
    mass, share, fast, slow, fast_dispersivity, slow_dispersivity, retardation, decay = parameters

    def pulse(velocity: float, dispersivity: float) -> Vector:
        speed = velocity / np.array([[1], [retardation]])
        spread = 4 * dispersivity * speed * TRACER_HOURS
        density = np.exp(-((100 - speed * TRACER_HOURS) ** 2) / spread) / np.sqrt(np.pi * spread)
        return np.asarray(100 / TRACER_HOURS * density)

    curves = mass * (share * pulse(fast, fast_dispersivity) + (1 - share) * pulse(slow, slow_dispersivity))
    curves[1] *= np.exp(-decay * TRACER_HOURS)
    return curves.ravel()


LAYERS, CELLS_PER_LAYER, THICKNESS = 8, 3, 0.01
HEATING_SECONDS = np.geomspace(60, 100_000, 10)


def wall(*parameters: float) -> Vector:
    """The warming of a wall of eight layers that is heated on one face, at a sensor in each layer."""
    conductivity, capacity = np.repeat(np.reshape(parameters[:16], (2, -1)), CELLS_PER_LAYER, axis=1)
    front, back = parameters[16:]
    links = 2 / THICKNESS / (1 / conductivity[:-1] + 1 / conductivity[1:])
    matrix = (
        np.diag(np.append(front, links) + np.append(links, back)) - np.diag(links, 1) - np.diag(links, -1)
    )
    scale = (capacity * THICKNESS) ** -0.5
    rates, modes = np.linalg.eigh(scale[:, None] * matrix * scale)
    amplitudes = 500 * scale[0] * modes[0] / rates * -np.expm1(-np.outer(HEATING_SECONDS, rates))
    return np.asarray((amplitudes @ modes.T * scale)[:, 1::CELLS_PER_LAYER]).ravel()


NANOSECONDS = np.geomspace(0.02, 100, 80)


def fluorescence(background: float, *components: float) -> Vector:
    """A sum of three exponential decays."""
    amplitudes, lifetimes = np.reshape(components, (-1, 2)).T
    return np.asarray(background + np.exp(-NANOSECONDS[:, None] / lifetimes) @ amplitudes)


def reactor(*parameters: float) -> Vector | None:
    """B and the temperature in a cooled batch of A → B → C, at two jacket temperatures.

    It fails where the reaction runs away.
    """
    first, first_activation, second, second_activation, heat, cooling = parameters
    step, readings = 0.25, []
    for jacket in (310.0, 330.0):
        a, b, temperature = 1.0, 0.0, jacket
        for tick in range(1, 241):
            warmth = (1 / 320 - 1 / temperature) / 8.314e-3
            made = -a * math.expm1(-step * first * math.exp(first_activation * warmth))
            lost = -b * math.expm1(-step * second * math.exp(second_activation * warmth))
            a, b = a - made, b + made - lost
            temperature += heat * (made + 0.5 * lost) - step * cooling * (temperature - jacket)
            if temperature > 390:
                return None
            if tick % 12 == 0:
                readings += [b, temperature - jacket]
    return np.array(readings)


def reactor_errors(exact: Vector) -> Vector:
    return np.resize([0.01, 0.2], len(exact))


RINGING_SECONDS = np.linspace(0, 2, 120)


def ringdown(*modes: float) -> Vector:
    """The free vibration of a structure with two damped modes."""
    amplitudes, frequencies, dampings, phases = np.reshape(modes, (-1, 4)).T
    angles = 2 * np.pi * RINGING_SECONDS[:, None] * frequencies
    return np.asarray((np.exp(-dampings * angles) * np.cos(angles + phases)) @ amplitudes)


WAVENUMBERS = np.linspace(1200, 1700, 125)


def raman(background: float, lorentzian: float, *bands: float) -> Vector:
    """Three overlapping pseudo-Voigt bands."""
    areas, centres, widths = np.reshape(bands, (-1, 3)).T
    squares = ((WAVENUMBERS[:, None] - centres) / widths) ** 2
    shapes = lorentzian / np.pi / (1 + squares) + (1 - lorentzian) * 0.4697 * 0.5**squares
    return np.asarray(background + shapes @ (areas / widths))


NIGHTS = np.sort(np.random.default_rng(5).uniform(-60, 60, 50))


def orbit(
    period: float, amplitude: float, eccentricity: float, periastron: float, phase: float, offset: float
) -> Vector:
    """A star's radial velocity in a Keplerian orbit, on irregular nights."""
    mean = 2 * np.pi * NIGHTS / period + phase - periastron
    anomaly = mean + 0.85 * eccentricity * np.sign(np.sin(mean))
    for _ in range(8):
        anomaly -= (anomaly - eccentricity * np.sin(anomaly) - mean) / (1 - eccentricity * np.cos(anomaly))
    true = 2 * np.arctan(math.sqrt((1 + eccentricity) / (1 - eccentricity)) * np.tan(anomaly / 2))
    return np.asarray(offset + amplitude * (np.cos(true + periastron) + eccentricity * math.cos(periastron)))


MODELS = [
    Model(
        "hymod",
        hymod,
        [
            linear("most_capacity", 20, 800, (150, 450)),
            linear("shape", 0.1, 2, (0.3, 1.2)),
            linear("quick_share", 0.05, 0.99, (0.4, 0.8)),
            log("slow", 0.001, 0.15, (0.01, 0.05)),
            linear("quick", 0.15, 0.95, (0.35, 0.7)),
        ],
        errors(0.03, 0.08),
    ),
    Model(
        "tanks",
        tanks,
        [
            linear("freezing", -3, 3, (-1, 1.5)),
            linear("melt_rate", 0.5, 8, (2, 5)),
            linear("crop_factor", 0.4, 1.5, (0.7, 1.1)),
            linear("high", 15, 90, (25, 45)),
            linear("low", 0, 30, (5, 15)),
            log("high_rate", 0.02, 0.5, (0.15, 0.3)),
            log("low_rate", 0.01, 0.4, (0.05, 0.15)),
            log("seepage", 0.01, 0.4, (0.06, 0.18)),
            linear("middle_outlet", 0, 60, (5, 25)),
            log("middle_rate", 0.003, 0.2, (0.02, 0.06)),
            log("leakage", 0.002, 0.15, (0.01, 0.04)),
            log("base_rate", 5e-4, 0.05, (0.003, 0.01)),
        ],
        errors(0.05, 0.08),
    ),
    Model(
        "enzyme",
        enzyme,
        [
            log("most_rate", 0.1, 1000, (5, 15)),
            log("michaelis", 1, 10_000, (40, 200)),
            log("competitive", 0.5, 5000, (10, 60)),
            log("uncompetitive", 0.5, 5000, (50, 250)),
            log("inactivation", 1e-4, 0.5, (0.008, 0.03)),
        ],
        errors(0.3, 0.02),
    ),
    Model(
        "pumping-test",
        pumping_test,
        [
            log("transmissivity", 5, 10_000, (100, 600)),
            log("storativity", 1e-6, 0.05, (1e-4, 1e-3)),
            log("resistance", 10, 1e5, (800, 5000)),
            log("barrier", 70, 3000, (150, 400)),
        ],
        errors(0.005, 0.01),
    ),
    Model(
        "tracer",
        tracer,
        [
            log("mass", 100, 10_000, (600, 2000)),
            linear("share", 0.05, 0.95, (0.3, 0.6)),
            log("fast", 1, 20, (3.5, 6)),
            log("slow", 0.2, 4, (1, 1.6)),
            log("fast_dispersivity", 0.3, 50, (2, 6)),
            log("slow_dispersivity", 0.3, 50, (3, 10)),
            linear("retardation", 1, 5, (1.3, 2.2)),
            log("decay", 1e-4, 0.1, (0.003, 0.012)),
        ],
        errors(0.1, 0.04),
    ),
    Model(
        "wall",
        wall,
        [
            *(log(f"conductivity{layer}", 0.05, 10, (0.3, 2.5)) for layer in range(LAYERS)),
            *(log(f"capacity{layer}", 1e5, 5e6, (5e5, 2e6)) for layer in range(LAYERS)),
            log("front", 1, 60, (4, 10)),
            log("back", 1, 60, (8, 25)),
        ],
        errors(0.03, 0.003),
    ),
    Model(
        "fluorescence",
        fluorescence,
        [
            log("background", 0.1, 300, (5, 30)),
            *(
                parameter
                for component, lifetime in enumerate([0.3, 2, 10])
                for parameter in (
                    log(f"amplitude{component}", 30, 1e5, (1000, 6000)),
                    log(f"lifetime{component}", 0.02, 100, (0.7 * lifetime, 1.4 * lifetime)),
                )
            ),
        ],
        errors(2, 0.015),
    ),
    Model(
        "reactor",
        reactor,
        [
            log("first", 0.002, 1, (0.03, 0.06)),
            linear("first_activation", 20, 140, (45, 70)),
            log("second", 5e-4, 0.5, (0.008, 0.02)),
            linear("second_activation", 20, 140, (60, 95)),
            linear("heat", 10, 150, (40, 65)),
            log("cooling", 0.05, 3, (0.6, 1.2)),
        ],
        reactor_errors,
    ),
    Model(
        "ringdown",
        ringdown,
        [
            parameter
            for mode, frequency in enumerate([2.0, 5.5])
            for parameter in (
                log(f"amplitude{mode}", 0.1, 10, (0.7, 2.5)),
                linear(
                    f"frequency{mode}", 0.4 * frequency, 1.8 * frequency, (0.7 * frequency, 1.4 * frequency)
                ),
                log(f"damping{mode}", 0.005, 0.3, (0.025, 0.07)),
                linear(f"phase{mode}", -math.pi, math.pi, (-2, 2)),
            )
        ],
        errors(0.05),
        many_minima=True,
    ),
    Model(
        "raman",
        raman,
        [
            linear("background", 0, 3, (0.3, 1)),
            linear("lorentzian", 0, 1, (0.3, 0.8)),
            *(
                parameter
                for band, centre in enumerate([1350, 1530, 1595])
                for parameter in (
                    log(f"area{band}", 30, 3000, (200, 700)),
                    linear(f"centre{band}", 1250, 1650, (centre - 15, centre + 15)),
                    log(f"width{band}", 5, 120, (15, 40)),
                )
            ),
        ],
        errors(0.08, 0.01),
        many_minima=True,
    ),
    Model(
        "orbit",
        orbit,
        [
            log("period", 12, 150, (20, 60)),
            log("amplitude", 3, 300, (25, 80)),
            linear("eccentricity", 0, 0.85, (0.1, 0.45)),
            linear("periastron", -math.pi, math.pi, (-2, 2)),
            linear("phase", -math.pi, math.pi, (-2, 2)),
            linear("offset", -60, 60, (-20, 20)),
        ],
        errors(3),
        many_minima=True,
    ),
]
