"""Point patterns, and the US counties as a table."""

import numpy as np
import pandas as pd


def towns(rng, size, side=100.0):
    """Six towns of very different sizes, and a quarter of the points spread evenly."""
    town = rng.choice(6, size, p=np.array([10, 5, 3, 2, 1, 1]) / 22)
    xy = (
        rng.uniform(0.15, 0.85, (6, 2))[town]
        + rng.normal(size=(size, 2)) * np.array([4, 2, 3, 1, 0.3, 2])[town, None] / 100
    )
    rural = rng.random(size) < 0.25
    xy[rural] = rng.random((rural.sum(), 2))
    return side * xy


def united_states(data, year=2019):
    """The establishments of 288 industries in each county that has any."""
    rows = pd.read_csv(f"{data}/us_county_industry.csv", dtype={"fips": str, "naics4": str}).query(f"year == {year}")
    return rows.pivot(index="fips", columns="naics4", values="establishments").fillna(0)
