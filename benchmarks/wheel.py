"""The paper's figure 4: a network learns a rotating wheel from 32 rows, with and without new ones.

python benchmarks/wheel.py [--data FOLDER] [--seeds 2] [--plot FILE.png]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.neural_network import MLPRegressor

from nbbgeo import NormalBundleAugmenter
from nbbgeo.sampling import SmoothBootstrap

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
BATCH, STRIDE, STEPS = 32, 100, 4000
SHOWN = (500, 1000, 2000, 3000, 4000)


def learning_curve(train, validation, seed):
    """Return the validation error after every ``STRIDE`` steps. The input is the last column."""
    network = MLPRegressor(
        hidden_layer_sizes=(256, 128, 64, 32), alpha=0, batch_size=BATCH, random_state=seed
    )
    rng, errors = np.random.default_rng(seed), []
    epochs = [rng.permutation(len(train)) for _ in range(-(-STEPS * BATCH // len(train)))]
    for rows in np.concatenate(epochs)[: STEPS * BATCH].reshape(-1, STRIDE * BATCH):
        network.set_params(shuffle=False).partial_fit(train[rows, -1:], train[rows, :-1])
        errors.append(np.mean((network.predict(validation[:, -1:]) - validation[:, :-1]) ** 2))
    return errors


def training_sets(train, seed):
    augmenter = NormalBundleAugmenter(n_neighbors=16, random_state=seed)
    angle, marks = augmenter.fit_resample(train[:, -1:], train[:, :-1])
    papers = np.roll(augmenter.models_[None].augment(), -1, axis=1)
    noisy = SmoothBootstrap(train).sample(16 * len(train), random_state=seed)
    return {
        "raw rows": train,
        "NBB, k=16": np.hstack([marks, angle]),
        "NBB, k=16, paper": np.vstack([train, papers]),
        "smooth bootstrap": np.vstack([train, noisy]),
    }


def plot(sets, curves, path):
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for name, size in (("NBB, k=16", 5), ("raw rows", 25)):
        left.scatter(sets[name][:, -1], sets[name][:, 0], size, label=name)
    for name, errors in curves.items():
        right.plot(np.arange(STRIDE, STEPS + 1, STRIDE), np.mean(errors, axis=0), label=name)
    left.set(xlabel="angle / π", ylabel="x of the first mark")
    right.set(xlabel="gradient steps", ylabel="validation error", ylim=(0.04, 0.14))
    left.legend()
    right.legend()
    figure.savefig(path, dpi=120)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    train, validation = (
        pd.read_csv(arguments.data / f"wheel_{part}.csv").to_numpy()
        for part in ("train", "validation")
    )
    curves = {}
    for seed in range(arguments.seeds):
        sets = training_sets(train, seed)
        for name, rows in sets.items():
            curves.setdefault(name, []).append(learning_curve(rows, validation, seed))
    print(f"Validation error by gradient steps, mean of {arguments.seeds} seeds\n")
    print("| training set |", " | ".join(f"{steps:,}" for steps in SHOWN), "| seeds at the end |")
    print("|---" * (len(SHOWN) + 2) + "|")
    for name, errors in curves.items():
        mean, last = np.mean(errors, axis=0), np.array(errors)[:, -1]
        cells = " | ".join(f"{mean[steps // STRIDE - 1]:.4f}" for steps in SHOWN)
        print(f"| {name} | {cells} | {last.min():.4f} to {last.max():.4f} |")
    if arguments.plot:
        plot(sets, curves, arguments.plot)


if __name__ == "__main__":
    main()
