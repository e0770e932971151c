"""The half of the models on which the search is tuned."""

import math

import numpy as np

from .problem import Model, Vector, errors, linear, log
from .weather import weather

WARM_UP = 60
TEMPERATE, ALPINE = weather(1, 365), weather(2, 365, mean_temperature=4)


def gr4j(capacity: float, exchange: float, routing_capacity: float, base: float) -> Vector:
    """Daily flow by Perrin, Michel and Andréassian's model (2003)."""
    store, effective = 0.5 * capacity, []
    for precipitation, evaporation, _ in TEMPERATE:
        net, level = precipitation - evaporation, store / capacity
        scaled = math.tanh(abs(net) / capacity)
        if net > 0:
            stored = capacity * (1 - level**2) * scaled / (1 + level * scaled)
            store, runoff = store + stored, net - stored
        else:
            store, runoff = store - store * (2 - level) * scaled / (1 + (1 - level) * scaled), 0.0
        percolation = store * (1 - (1 + (4 * store / (9 * capacity)) ** 4) ** -0.25)
        store -= percolation
        effective.append(runoff + percolation)
    lag = np.minimum(np.arange(math.ceil(2 * base) + 1) / base, 2)
    first = np.diff(np.minimum(lag, 1) ** 2.5)
    second = np.diff(np.where(lag < 1, 0.5 * lag**2.5, 1 - 0.5 * (2 - lag) ** 2.5))
    slow, quick = (np.convolve(effective, it)[: len(effective)].tolist() for it in (first, second))
    routing, flows = 0.5 * routing_capacity, []
    for routed, direct in zip(slow, quick, strict=True):
        gain = exchange * (routing / routing_capacity) ** 3.5
        routing = max(routing + 0.9 * routed + gain, 0)
        release = routing * (1 - (1 + (routing / routing_capacity) ** 4) ** -0.25)
        routing -= release
        flows.append(release + max(0.1 * direct + gain, 0))
    return np.array(flows[WARM_UP:])


def hbv(*parameters: float) -> Vector:
    """Daily flow, with snow. The snow's threshold makes it discontinuous, and the stores' give it kinks."""
    threshold, melt_rate, snow_factor, capacity, wilting, beta = parameters[:6]
    most_percolation, upper_limit, k0, k1, k2, base = parameters[6:]
    snow, soil, upper, lower, flows = 0.0, 0.6 * capacity, 0.0, 30.0, []
    for water, evaporation, temperature in ALPINE:
        if temperature < threshold:
            snow, water = snow + snow_factor * water, 0.0
        else:
            melt = min(snow, melt_rate * (temperature - threshold))
            snow, water = snow - melt, water + melt
        recharge = water * min(soil / capacity, 1) ** beta
        soil += water - recharge
        soil -= evaporation * min(soil / (wilting * capacity), 1)
        percolation = min(upper + recharge, most_percolation)
        upper, lower = upper + recharge - percolation, lower + percolation
        quick, slow = k0 * max(upper - upper_limit, 0) + k1 * upper, k2 * lower
        upper, lower = upper - quick, lower - slow
        flows.append(quick + slow)
    lag = np.minimum(np.arange(math.ceil(base) + 1) / base, 1)
    triangle = np.diff(np.where(lag < 0.5, 2 * lag**2, 1 - 2 * (1 - lag) ** 2))
    return np.convolve(flows, triangle)[WARM_UP : len(flows)].astype(float)


def pinene(k1: float, k2: float, k3: float, k4: float, k5: float) -> Vector:
    """The thermal isomerization of α-pinene: five species in percent, every 3,000 minutes."""
    rates = np.zeros((5, 5))
    for source, product, rate in [(0, 1, k1), (0, 2, k2), (2, 3, k3), (2, 4, k4), (4, 2, k5)]:
        rates[source, source] -= rate
        rates[product, source] += rate
    small = rates * 3000 / 4096
    step = np.linalg.matrix_power(np.eye(5) + small + small @ small / 2, 4096)
    states = [np.array([100.0, 0, 0, 0, 0])]
    for _ in range(12):
        states.append(step @ states[-1])
    return np.concatenate(states[1:])


SAMPLING_HOURS = np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 30, 36, 48])


def oral_dose(
    absorption: float, clearance: float, central: float, flow: float, peripheral: float, lag: float
) -> Vector:
    """Plasma concentrations in two compartments' pharmacokinetics, after doses of 100 and 400 mg."""
    k10, k12, k21 = clearance / central, flow / central, flow / peripheral
    total = k10 + k12 + k21
    alpha = (total + math.sqrt(total**2 - 4 * k10 * k21)) / 2
    rates = np.array([alpha, k10 * k21 / alpha, absorption])
    residues = (k21 - rates) / ((np.roll(rates, 1) - rates) * (np.roll(rates, 2) - rates))
    curve = np.exp(-np.outer(np.maximum(SAMPLING_HOURS - lag, 0), rates)) @ residues
    return np.outer([100, 400], absorption / central * curve).ravel()


SIDE, CELL_AREA, RIVER_STAGE = 12, 200.0**2, 25.0
CELLS = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
ZONES = (CELLS // SIDE // 3 * 4 + CELLS % SIDE // 3).ravel()
FACES = np.hstack([[CELLS[:, :-1].ravel(), CELLS[:, 1:].ravel()], [CELLS[:-1].ravel(), CELLS[1:].ravel()]])
WELLS = {CELLS[2, 7]: 700, CELLS[7, 4]: 600, CELLS[9, 10]: 800}
PIEZOMETERS = CELLS[::2, 1::2].ravel()


def aquifer(*parameters: float) -> Vector | None:
    """Steady heads and river gains of an unconfined aquifer of 16 zones, without and with pumping.

    Dupuit's flow is linear in h²/2. The model fails where a well runs dry.
    """
    conductivity, (west, east, riverbed) = np.array(parameters[:16])[ZONES], parameters[16:]
    one, other = FACES
    matrix = np.zeros((CELLS.size, CELLS.size))
    matrix[one, other] = matrix[other, one] = -2 / (1 / conductivity[one] + 1 / conductivity[other])
    river = CELLS[:, 0]
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    matrix[river, river] += riverbed
    sources = np.tile(CELL_AREA * np.where(CELLS % SIDE < SIDE // 2, west, east).ravel(), (2, 1))
    sources[1, list(WELLS)] -= list(WELLS.values())
    potential = np.linalg.solve(matrix, sources.T)
    squares = RIVER_STAGE**2 + 2 * potential
    if squares.min() <= 0:
        return None
    gains = riverbed * potential[river].reshape(2, -1, 2).sum(axis=1)
    return np.concatenate([np.sqrt(squares[PIEZOMETERS]).ravel(), gains.ravel()])


def aquifer_errors(exact: Vector) -> Vector:
    return np.where(np.arange(len(exact)) < 2 * len(PIEZOMETERS), 0.05, 10 + 0.03 * np.abs(exact))


def seir(*parameters: float) -> Vector:
    """The square roots of daily cases and deaths among a million, with an intervention."""
    reproduction, latent, infectious, seeded, day, reduction, reported, fatality = parameters
    people, step = 1e6, 0.25
    susceptible, exposed, ill, dying = people - seeded, seeded, 0.0, 0.0
    onset, recovery, death = (1 - math.exp(-step / days) for days in (latent, infectious, 14))
    counts = []
    for tick in range(400):
        contact = reproduction / infectious * (1 - reduction / (1 + math.exp((day - tick * step) / 2)))
        infected = susceptible * (1 - math.exp(-step * contact * ill / people))
        fallen_ill, removed, died = onset * exposed, recovery * ill, death * dying
        susceptible, exposed = susceptible - infected, exposed + infected - fallen_ill
        ill, dying = ill + fallen_ill - removed, dying + fatality * removed - died
        counts.append((reported * fallen_ill, died))
    return np.asarray(np.sqrt(np.array(counts).reshape(-1, 4, 2).sum(axis=1) + 0.375).T.ravel())


SUCTIONS = np.geomspace(1, 15_000, 24)


def soil(
    residual: float, saturated: float, alpha: float, n: float, conductivity: float, tortuosity: float
) -> Vector:
    """Van Genuchten and Mualem's water contents, then log10 of the conductivity at the lower suctions."""
    m = 1 - 1 / n
    filled = 1 / (1 + (alpha * SUCTIONS) ** n)
    relative = filled ** (m * tortuosity) * np.expm1(m * np.log1p(-filled)) ** 2
    contents = residual + (saturated - residual) * filled**m
    return np.concatenate([contents, np.log10(conductivity * relative[:16])])


def soil_errors(exact: Vector) -> Vector:
    return np.where(np.arange(len(exact)) < len(SUCTIONS), 0.006, 0.12)


ANGULAR = 2j * np.pi * np.geomspace(0.01, 1e5, 36)


def impedance(*parameters: float) -> Vector:
    """A battery's spectrum: a resistor, a film's arc, and a Randles arc with Warburg diffusion."""
    series, film, film_q, film_n, transfer, layer_q, layer_n, warburg = parameters
    faradaic = transfer + warburg / np.sqrt(ANGULAR)
    total = series + 1 / (1 / film + film_q * ANGULAR**film_n)
    total += 1 / (1 / faradaic + layer_q * ANGULAR**layer_n)
    return np.concatenate([total.real, total.imag])


def impedance_errors(exact: Vector) -> Vector:
    return np.tile(0.01 * np.hypot(*exact.reshape(2, -1)), 2)


RETENTION_MINUTES = np.linspace(0, 10, 120)


def chromatogram(offset: float, drift: float, *peaks: float) -> Vector:
    """Overlapping Gaussian peaks on a sloping baseline."""
    heights, centres, widths = np.reshape(peaks, (-1, 3)).T
    shapes = np.exp(-0.5 * ((RETENTION_MINUTES[:, None] - centres) / widths) ** 2)
    return np.asarray(offset + drift * RETENTION_MINUTES + shapes @ heights)


NANOMETRES = np.linspace(400, 900, 100)


def thin_film(thickness: float, index: float, dispersion: float, extinction: float, gain: float) -> Vector:
    """The fringes in the reflectance of a Cauchy film on silicon."""
    film = index + dispersion * (1000 / NANOMETRES) ** 2 - 1j * extinction
    silicon = 3.4 + 0.2 * (1000 / NANOMETRES) ** 2
    top, bottom = (1 - film) / (1 + film), (film - silicon) / (film + silicon)
    echo = bottom * np.exp(-4j * np.pi * film * thickness / NANOMETRES)
    return np.asarray(gain * np.abs((top + echo) / (1 + top * echo)) ** 2)


def predator_prey(
    growth: float, predation: float, mortality: float, conversion: float, hares: float, lynxes: float
) -> Vector:
    """Lotka and Volterra's populations over 25 years, by the leapfrog rule on their logarithms."""
    prey, predators, step, counts = math.log(hares), math.log(lynxes), 0.05, []
    for tick in range(500):
        if tick % 20 == 0:
            counts += [prey, predators]
        prey += step / 2 * (growth - predation * math.exp(min(predators, 20)))
        predators += step * (conversion * math.exp(min(prey, 20)) - mortality)
        prey += step / 2 * (growth - predation * math.exp(min(predators, 20)))
    return np.exp(counts)


MODELS = [
    Model(
        "gr4j",
        gr4j,
        [
            log("capacity", 20, 3000, (150, 700)),
            linear("exchange", -8, 5, (-2, 1)),
            log("routing_capacity", 5, 800, (30, 200)),
            linear("base", 0.5, 8, (1.2, 3.5)),
        ],
        errors(0.03, 0.08),
    ),
    Model(
        "hbv",
        hbv,
        [
            linear("threshold", -3, 3, (-1, 1.5)),
            linear("melt_rate", 0.5, 8, (2, 5)),
            linear("snow_factor", 0.5, 1.5, (0.8, 1.2)),
            linear("capacity", 50, 600, (120, 350)),
            linear("wilting", 0.3, 1, (0.5, 0.9)),
            linear("beta", 1, 6, (1.5, 4)),
            linear("most_percolation", 0, 6, (0.8, 2.5)),
            linear("upper_limit", 0, 80, (10, 35)),
            linear("k0", 0.05, 0.6, (0.15, 0.4)),
            log("k1", 0.01, 0.4, (0.05, 0.15)),
            log("k2", 0.001, 0.15, (0.01, 0.05)),
            linear("base", 1, 7, (2, 4)),
        ],
        errors(0.05, 0.08),
    ),
    Model(
        "pinene",
        pinene,
        [
            log("k1", 1e-7, 1e-2, (3e-5, 1e-4)),
            log("k2", 1e-7, 1e-2, (2e-5, 6e-5)),
            log("k3", 1e-7, 1e-2, (1e-5, 4e-5)),
            log("k4", 1e-7, 1e-2, (1e-4, 4e-4)),
            log("k5", 1e-7, 1e-2, (2e-5, 8e-5)),
        ],
        errors(0.3, 0.01),
    ),
    Model(
        "oral-dose",
        oral_dose,
        [
            log("absorption", 0.05, 10, (0.8, 2.5)),
            log("clearance", 0.5, 100, (3, 10)),
            log("central", 2, 500, (15, 50)),
            log("flow", 0.2, 100, (4, 15)),
            log("peripheral", 5, 1000, (60, 200)),
            linear("lag", 0, 1.5, (0.1, 0.45)),
        ],
        errors(0.02, 0.06),
    ),
    Model(
        "aquifer",
        aquifer,
        [
            *(log(f"conductivity{zone}", 0.3, 100, (3, 30)) for zone in range(16)),
            log("west_recharge", 5e-5, 2e-3, (3e-4, 8e-4)),
            log("east_recharge", 5e-5, 2e-3, (3e-4, 8e-4)),
            log("riverbed", 0.3, 100, (2, 15)),
        ],
        aquifer_errors,
    ),
    Model(
        "seir",
        seir,
        [
            linear("reproduction", 1, 6, (2.2, 3.5)),
            linear("latent", 1, 10, (2.5, 5)),
            linear("infectious", 1, 14, (3, 7)),
            log("seeded", 1, 3000, (30, 300)),
            linear("day", 10, 70, (28, 45)),
            linear("reduction", 0, 0.95, (0.55, 0.8)),
            log("reported", 0.02, 1, (0.15, 0.5)),
            log("fatality", 5e-4, 0.1, (0.005, 0.02)),
        ],
        errors(0.5, 0.02),
    ),
    Model(
        "soil",
        soil,
        [
            linear("residual", 0, 0.2, (0.03, 0.1)),
            linear("saturated", 0.25, 0.65, (0.36, 0.48)),
            log("alpha", 5e-4, 0.5, (0.008, 0.08)),
            log("n", 1.05, 5, (1.25, 2.2)),
            log("conductivity", 0.1, 3000, (5, 200)),
            linear("tortuosity", -4, 5, (-1, 1.5)),
        ],
        soil_errors,
    ),
    Model(
        "impedance",
        impedance,
        [
            log("series", 0.1, 100, (2, 10)),
            log("film", 0.3, 1000, (8, 30)),
            log("film_q", 1e-7, 1e-3, (3e-6, 3e-5)),
            linear("film_n", 0.5, 1, (0.75, 0.95)),
            log("transfer", 1, 3000, (30, 150)),
            log("layer_q", 1e-5, 1e-1, (3e-4, 3e-3)),
            linear("layer_n", 0.5, 1, (0.7, 0.92)),
            log("warburg", 0.3, 1000, (8, 50)),
        ],
        impedance_errors,
    ),
    Model(
        "chromatogram",
        chromatogram,
        [
            linear("offset", -0.5, 1, (0, 0.3)),
            linear("drift", -0.1, 0.1, (-0.02, 0.03)),
            *(
                parameter
                for peak, centre in enumerate([2.5, 4.2, 5.4, 7.5])
                for parameter in (
                    log(f"height{peak}", 0.1, 10, (0.8, 4)),
                    linear(f"centre{peak}", centre - 2.5, centre + 2.5, (centre - 0.3, centre + 0.3)),
                    log(f"width{peak}", 0.08, 1.5, (0.2, 0.5)),
                )
            ),
        ],
        errors(0.04),
        many_minima=True,
    ),
    Model(
        "thin-film",
        thin_film,
        [
            linear("thickness", 100, 2000, (400, 1500)),
            linear("index", 1.3, 2.3, (1.45, 2.0)),
            linear("dispersion", 0, 0.04, (0.004, 0.02)),
            log("extinction", 1e-4, 0.1, (0.002, 0.015)),
            linear("gain", 0.8, 1.2, (0.93, 1.07)),
        ],
        errors(0.004),
        many_minima=True,
    ),
    Model(
        "predator-prey",
        predator_prey,
        [
            log("growth", 0.1, 2.5, (0.45, 0.8)),
            log("predation", 0.004, 0.15, (0.02, 0.035)),
            log("mortality", 0.1, 2.5, (0.6, 1.0)),
            log("conversion", 0.004, 0.15, (0.02, 0.03)),
            log("hares", 8, 100, (20, 45)),
            log("lynxes", 1.5, 30, (4, 9)),
        ],
        errors(1.0, 0.1),
        many_minima=True,
    ),
]
