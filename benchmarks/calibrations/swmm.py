"""The hydrograph of a storm at the outfall of a small sewered town, in SWMM 5."""

import struct

import numpy as np

from . import external
from .problem import Model, Vector, errors, linear, log

# In mm/h, every ten minutes: a shower that the ground takes up, then a burst that it does not.
RAIN = [2, 6, 12, 8, 3, 0, 0, 0, 0, 2, 8, 20, 48, 65, 34, 16, 8, 4, 2, 0, 0, 0, 5, 14, 24, 12, 4, 0]
# Hectares, the mapped impervious percentage, and the slope in percent. Each drains to its own junction.
SUBCATCHMENTS = [(14, 25, 2.0), (10, 40, 1.2), (8, 60, 0.8), (12, 35, 0.6)]


def section(name: str, *lines: str) -> str:
    return "\n".join([f"[{name}]", *lines, "\n"])


def input_file(*parameters: float) -> str:
    impervious, width, paved_n, grass_n, paved_storage, grass_storage = parameters[:6]
    most_infiltration, least_infiltration, decay, pipe_n = parameters[6:]
    places = range(len(SUBCATCHMENTS))
    options = ["FLOW_UNITS LPS", "INFILTRATION HORTON", "FLOW_ROUTING DYNWAVE"]
    options += ["START_DATE 06/01/2020", "START_TIME 00:00", "END_DATE 06/01/2020", "END_TIME 07:00"]
    options += ["REPORT_STEP 00:05:00", "WET_STEP 00:01:00", "DRY_STEP 00:05:00", "ROUTING_STEP 20"]
    subcatchments = [
        f"S{place} gauge J{place} {area} {impervious * paved} {width * 100 * area**0.5} {slope} 0"
        for place, (area, paved, slope) in enumerate(SUBCATCHMENTS)
    ]
    surface = f"{paved_n} {grass_n} {paved_storage} {grass_storage} 25 OUTLET"
    horton = f"{most_infiltration} {least_infiltration} {decay} 7 0"
    rain = [f"storm {step // 6}:{step % 6}0 {rate}" for step, rate in enumerate(RAIN)]
    return "".join(
        [
            section("OPTIONS", *options),
            section("RAINGAGES", "gauge INTENSITY 0:10 1.0 TIMESERIES storm"),
            section("SUBCATCHMENTS", *subcatchments),
            section("SUBAREAS", *(f"S{place} {surface}" for place in places)),
            section("INFILTRATION", *(f"S{place} {horton}" for place in places)),
            section("JUNCTIONS", *(f"J{place} {20 - 2 * place} 4 0 0 0" for place in places)),
            section("OUTFALLS", f"J{len(places)} {20 - 2 * len(places)} FREE NO"),
            section("CONDUITS", *(f"C{place} J{place} J{place + 1} 500 {pipe_n} 0 0" for place in places)),
            section("XSECTIONS", *(f"C{place} CIRCULAR {1.4 + 0.3 * place} 0 0 0" for place in places)),
            section("TIMESERIES", *rain),
            section("REPORT", f"LINKS C{places[-1]}"),
        ]
    )


def simulate(*parameters: float) -> Vector | None:
    command = ["run-swmm", "m.inp", "m.rpt", "m.out"]
    with external.run(command, "swmm", {"m.inp": input_file(*parameters)}) as folder:
        if folder is None:
            return None
        results = (folder / "m.out").read_bytes()
    # Six integers close the file. A period's record is a date of eight bytes, then the reported link's flow.
    _, _, first, periods, error, _ = struct.unpack("6i", results[-24:])
    if error:
        return None
    return np.frombuffer(results[first:-24], np.float32).reshape(periods, -1)[:, 2].astype(float)


MODELS = [
    Model(
        "swmm",
        simulate,
        [
            linear("impervious", 0.4, 1.6, (0.7, 1.2)),
            log("width", 0.2, 5, (0.6, 2)),
            log("paved_n", 0.008, 0.05, (0.011, 0.02)),
            log("grass_n", 0.03, 0.6, (0.1, 0.3)),
            linear("paved_storage", 0.2, 4, (1, 2.5)),
            linear("grass_storage", 1, 12, (2.5, 6)),
            linear("most_infiltration", 25, 150, (40, 80)),
            log("least_infiltration", 0.5, 25, (3, 10)),
            linear("decay", 1, 8, (2.5, 5)),
            log("pipe_n", 0.009, 0.03, (0.012, 0.017)),
        ],
        errors(5, 0.04),
        external=True,
    )
]
