"""A Freyberg-like aquifer in MODFLOW 6, with conductivity in 8 zones or at 45 pilot points.

It is unconfined, of 40 × 20 cells of 250 m, with a river and six wells. 24 heads and 4 flows are observed
in each of two steady periods, without and with pumping. Two recharges and three riverbeds are fitted too.
"""

from collections.abc import Sequence

import numpy as np

from . import external
from .problem import Model, Parameter, Vector, log

ROWS, COLUMNS, RIVER_COLUMN = 40, 20, 16
CELLS = np.array([(row, column) for row in range(1, ROWS + 1) for column in range(1, COLUMNS + 1)])
WELLS = [(9, 14, 700), (11, 11, 350), (20, 13, 340), (26, 9, 200), (29, 6, 150), (34, 12, 370)]
PIEZOMETERS = [(row + column % 3, column) for row in (2, 9, 16, 23, 30, 36) for column in (3, 8, 13, 19)]
PILOT_POINTS = np.array([(row, column) for row in np.linspace(2, 39, 9) for column in np.linspace(2, 19, 5)])
ZONES = 2 * ((CELLS[:, 0] - 1) // 10) + (CELLS[:, 1] > 10)

TRUE_ZONES = [3.0, 12.0, 25.0, 6.0, 1.8, 40.0, 9.0, 17.0]
TRUE_RECHARGES_AND_RIVERBEDS = [1.8e-4, 0.9e-4, 400.0, 80.0, 900.0]


def interpolation() -> Vector:
    """Each cell's weights on the logarithms at its six nearest pilot points."""
    weights = np.exp(-((CELLS[:, None] - PILOT_POINTS) ** 2).sum(axis=2) / 12)
    np.put_along_axis(weights, np.argsort(-weights, axis=1)[:, 6:], 0, axis=1)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


INTERPOLATION = interpolation()


def block(name: str, *lines: str) -> str:
    return "\n".join([f"BEGIN {name}", *lines, f"END {name.split()[0]}\n"])


def array(name: str, values: Vector) -> str:
    return "\n".join([name, "INTERNAL", *map(str, values.tolist())])


def boundary(package: str, cells: Sequence[str]) -> str:
    options = block("options", "BOUNDNAMES", f"OBS6 FILEIN {package}.obs")
    return options + block("dimensions", f"MAXBOUND {len(cells)}") + block("period 1", *cells)


def files(conductivity: Vector, recharge: Vector, riverbeds: Sequence[float]) -> dict[str, str]:
    reaches = {row: (row - 1) * 3 // ROWS for row in range(1, ROWS + 1)}
    river = [
        f"1 {row} {RIVER_COLUMN} {35 - row / 8} {riverbeds[reach]} {33 - row / 8} reach{reach}"
        for row, reach in reaches.items()
    ]
    packages = [
        f"{name.upper()}6 m.{name}" for name in ("dis", "ic", "npf", "rch", "riv", "ghb", "wel", "obs")
    ]
    heads = [f"h{index} head 1 {row} {column}" for index, (row, column) in enumerate(PIEZOMETERS)]
    inner = ["INNER_MAXIMUM 200", "INNER_DVCLOSE 1e-8", "INNER_RCLOSE 1e-4"]
    return {
        "mfsim.nam": block("timing", "TDIS6 m.tdis")
        + block("models", "GWF6 m.nam m")
        + block("exchanges")
        + block("solutiongroup 1", "IMS6 m.ims m"),
        "m.tdis": block("options", "TIME_UNITS days")
        + block("dimensions", "NPER 2")
        + block("perioddata", "1 1 1", "1 1 1"),
        "m.ims": block("nonlinear", "OUTER_DVCLOSE 1e-7", "OUTER_MAXIMUM 100")
        + block("linear", *inner, "LINEAR_ACCELERATION bicgstab", "RELAXATION_FACTOR 0.97"),
        "m.nam": block("options", "NEWTON UNDER_RELAXATION") + block("packages", *packages),
        "m.dis": block("options", "NOGRB")
        + block("dimensions", "NLAY 1", f"NROW {ROWS}", f"NCOL {COLUMNS}")
        + block(
            "griddata", "delr\nCONSTANT 250", "delc\nCONSTANT 250", "top\nCONSTANT 90", "botm\nCONSTANT 0"
        ),
        "m.ic": block("griddata", "strt\nCONSTANT 38"),
        "m.npf": block("griddata", "icelltype\nCONSTANT 1", array("k", conductivity)),
        "m.rch": block("options", "READASARRAYS") + block("period 1", array("recharge", recharge)),
        "m.riv": boundary("riv", river),
        "riv.obs": block("continuous FILEOUT riv.csv", *(f"q{reach} riv reach{reach}" for reach in range(3))),
        "m.ghb": boundary("ghb", [f"1 {ROWS} {column} 30 100 south" for column in range(6, 16)]),
        "ghb.obs": block("continuous FILEOUT ghb.csv", "qs ghb south"),
        "m.wel": block("dimensions", f"MAXBOUND {len(WELLS)}")
        + block("period 2", *(f"1 {row} {column} {-rate}" for row, column, rate in WELLS)),
        "m.obs": block("continuous FILEOUT heads.csv", *heads),
    }


def simulate(*parameters: float) -> Vector | None:
    given, (west, east, *riverbeds) = np.array(parameters[:-5]), parameters[-5:]
    conductivity = given[ZONES] if len(given) == len(TRUE_ZONES) else np.exp(INTERPOLATION @ np.log(given))
    recharge = np.where(CELLS[:, 1] <= 10, west, east)
    with external.run(["mf6"], "modflow6", files(conductivity, recharge, riverbeds)) as folder:
        if folder is None:
            return None
        tables = [
            np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1) for name in ("heads", "riv", "ghb")
        ]
    return np.hstack([table[:, 1:] for table in tables]).T.ravel()


def deviations(exact: Vector) -> Vector:
    return np.where(np.arange(len(exact)) < 2 * len(PIEZOMETERS), 0.05, 5 + 0.02 * np.abs(exact))


class Aquifer(Model):
    """Its instances share one truth and one set of observations, and differ in their starts."""

    def data_set(self, instance: int) -> int:
        return 1

    def truth(self, instance: int) -> tuple[Vector, np.random.Generator]:
        random, conductivities = np.random.default_rng(2024), TRUE_ZONES
        if self.dimension > len(PILOT_POINTS):
            covariance = 0.4**2 * np.exp(-np.linalg.norm(PILOT_POINTS[:, None] - PILOT_POINTS, axis=2) / 10)
            field = np.linalg.cholesky(covariance) @ random.normal(size=len(PILOT_POINTS))
            conductivities = np.clip(10 ** (1 + field), 0.7, 80).tolist()
        values = [*conductivities, *TRUE_RECHARGES_AND_RIVERBEDS]
        return np.array(
            [each.unit(value) for each, value in zip(self.parameters, values, strict=True)]
        ), random

    def start(self, instance: int) -> Vector:
        """The centre of the box, then random points in its middle 60%."""
        if instance == 1:
            return np.full(self.dimension, 0.5)
        return np.random.default_rng(instance).uniform(0.2, 0.8, self.dimension)


def parameters(conductivities: int) -> list[Parameter]:
    kinds = [
        ("conductivity", conductivities, 0.5, 100.0),
        ("recharge", 2, 3e-5, 5e-4),
        ("riverbed", 3, 10, 3000),
    ]
    return [
        log(f"{name}{index}", low, high, (low, high))
        for name, count, low, high in kinds
        for index in range(count)
    ]


MODELS: list[Model] = [
    Aquifer("modflow-13", simulate, parameters(len(TRUE_ZONES)), deviations, external=True, instances=5),
    Aquifer("modflow-50", simulate, parameters(len(PILOT_POINTS)), deviations, external=True),
]
