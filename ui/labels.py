"""Result fields in plain words, for field aliases and the reports' tables."""

from __future__ import annotations

from .resources import tr

LABELS = {
    "sector": "Sector",
    "region_id": "Region",
    "count": "Count",
    "share": "Share of the sector",
    "p_value": "p-value",
    "p_adjusted": "p-value, adjusted for many tests",
    "unit": "Unit",
    # Cluster schemes
    "from_id": "From region",
    "to_id": "To region",
    "cost": "Cost",
    "kind": "Kind of link",
    "format": "Format version",
    "role": "Role in the solid",
    "cluster": "Cluster",
    "clusters": "Clusters",
    "agglomeration": "Agglomeration",
    "agglomerations": "Agglomerations",
    "essential": "Essential",
    "increment": "Increment to the criterion",
    "regions": "Regions",
    "area_km2": "Area (km²)",
    "density": "Density (per km²)",
    "times_mean": "Density, times the sector's mean",
    "gain": "Gain over no cluster",
    "global_extent": "Global extent",
    "local_density": "Local density",
    "d_index": "D index",
    "pattern": "Pattern",
    "neighbour": "Compared with",
    "observed": "Observed",
    "expected": "Expected by chance",
    "ratio": "Observed ÷ expected",
}


def label(field: str) -> str:
    return tr(LABELS[field]) if field in LABELS else field
