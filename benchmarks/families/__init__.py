"""Families of problems, each either for tuning or held out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from calibrations import held_out, tuning
from problems import Problem

from . import basins, catalogue, rough, smooth


@dataclass(frozen=True)
class Kind:
    name: str
    batch: int
    budget: Callable[[int], int]
    """From the number of variables."""
    peers: tuple[str, ...]
    least_error: float = 1e-4
    """Closer than this counts for no more."""


@dataclass(frozen=True)
class Family:
    name: str
    kind: Kind
    problem: Callable[[int], Problem]
    """Of an instance, from 0."""
    instances: int
    held_out: bool = False


LOCAL = ("cobyqa-serial", "bobyqa-serial")
SLOW = ("nomad-serial", "pybads-serial", "optuna-gp")
BASINS = Kind("basins", 4, lambda d: 60 * d, (*LOCAL, "direct-serial", "pysot-dycors", *SLOW))
SMOOTH = Kind("smooth", 1, lambda d: 40 * (d + 1), (*LOCAL, "direct-serial", *SLOW), least_error=1)
ROUGH = Kind("rough", 4, lambda _: 300, (*LOCAL, "direct-serial", "pysot-dycors", *SLOW))
CATALOGUE = Kind("catalogue", 4, lambda _: 400, ("nomad-serial", "optuna-tpe", "optuna-gp"), least_error=1e-3)

FAMILIES = [
    Family("wide bells", BASINS, basins.wide_bells, 60),
    Family("narrow bells", BASINS, basins.narrow_bells, 60),
    Family("cones", BASINS, basins.cones, 60),
    Family("bowls", BASINS, basins.bowls, 60, held_out=True),
    Family("foxholes", BASINS, basins.foxholes, 60, held_out=True),
    Family("cusps", BASINS, basins.cusps, 60, held_out=True),
    Family("Dixon-Szegő", BASINS, basins.dixon_szego, 28, held_out=True),
    Family("misfits for tuning", SMOOTH, partial(smooth.misfit, tuning.MODELS), 33),
    Family("misfits", SMOOTH, partial(smooth.misfit, held_out.MODELS), 33, held_out=True),
    Family("cliffs", ROUGH, rough.cliffs, 15),
    Family("failing", ROUGH, rough.failing, 15),
    Family("yes or no", ROUGH, rough.yes_or_no, 15),
    Family("steps", ROUGH, rough.steps, 15),
    Family("checked designs", ROUGH, rough.checked_design, 12, held_out=True),
    Family("plant", ROUGH, rough.plant, 10, held_out=True),
    Family("tariffs", ROUGH, rough.tariff, 12, held_out=True),
    Family("truss", CATALOGUE, catalogue.ten_bar_truss, 10),
    Family("spares", CATALOGUE, catalogue.spares, 10),
    Family("pipes", CATALOGUE, catalogue.two_loop_network, 10, held_out=True),
]
