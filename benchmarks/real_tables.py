"""The real tables of the studies: their measured columns, and the one that is predicted."""

from pathlib import Path

import pandas as pd
from sklearn import datasets

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

FILES = {
    "concrete": "compressive_strength",
    "faithful": "waiting",
    "houston_auto_theft": "lat",
    "mcycle": "accel",
    "protein_8tim": "psi",
    "quakes_fiji": "depth",
    "quakes_global": "depth",
    "shapley_galaxies": "velocity",
    "single_cell_pcs": "PC1",
    "tecator": "fat",
    "wheel_validation": "xObs_1",
    "more/abalone": "rings",
    "more/diamonds": "price",
    "more/embryo_qpcr": "Gata4",
    "more/gd1_stream": "pm_phi1",
    "more/german_credit": "amount",
    "more/mpg": "mpg",
    "more/penguins": "body_mass_g",
    "more/quakes_usgs": "mag",
    "more/traffic": "Speed",
    "more/wind_power": "power",
}
SHIPPED = {
    "breast_cancer": "mean concavity",
    "diabetes": "target",
    "digits": "pixel_4_4",
    "iris": "petal width (cm)",
    "wine": "alcohol",
}
CHOSEN = {
    "more/gd1_stream": ["phi1", "phi2", "pm_phi1", "pm_phi2"],
    "more/quakes_usgs": ["latitude", "longitude", "depth", "mag"],
}


def real_tables(folder):
    """Yield each table's name, its complete rows of numbers, and its target."""
    for name, target in FILES.items():
        table = pd.read_csv(folder / f"{name}.csv").select_dtypes("number")
        table = table[CHOSEN.get(name, [c for c in table if not c.startswith("Unnamed")])]
        yield name.removeprefix("more/"), table.dropna().astype(float), target
    for name, target in SHIPPED.items():
        shipped = getattr(datasets, f"load_{name}")(as_frame=True)
        yield name, (shipped.frame if target == "target" else shipped.data).astype(float), target
