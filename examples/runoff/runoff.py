"""A daily rainfall-runoff model: one soil store that drains through a quick and a slow reservoir.

It reads weather.csv and writes flow.csv. All water is in mm over the catchment.
"""

import csv
import sys


def main(
    capacity: float, shape: float, split: float, quick: float, slow: float
) -> None:
    """`quick` and `slow` are the reservoirs' times in days, and `split` is the quick one's share."""
    # The stores start empty, so the first months are a warm-up.
    soil = quick_store = slow_store = 0.0
    with open("weather.csv", newline="") as weather, open("flow.csv", "w") as output:
        output.write("date,Q\n")
        for day in csv.DictReader(weather):
            rain = float(day["rain"])
            excess = rain * (soil / capacity) ** shape
            overflow = max(soil + rain - excess - capacity, 0.0)
            soil += rain - excess - overflow
            soil -= float(day["evaporation"]) * soil / capacity
            quick_store += split * (excess + overflow)
            slow_store += (1 - split) * (excess + overflow)
            quick_flow, slow_flow = quick_store / quick, slow_store / slow
            quick_store -= quick_flow
            slow_store -= slow_flow
            output.write(f"{day['date']},{quick_flow + slow_flow:.5f}\n")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
