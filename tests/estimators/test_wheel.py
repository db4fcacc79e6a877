import numpy as np
import pandas as pd
from sklearn.neural_network import MLPRegressor

from nbbgeo import NormalBundleAugmenter


def test_new_rows_keep_the_papers_network_from_overfitting_the_wheel(data_dir):
    train, test = (
        pd.read_csv(data_dir / f"wheel_{n}.csv").to_numpy() for n in ("train", "validation")
    )

    def error(X, y):
        """Take 3,000 steps, and return the mean error over the last 1,000."""
        network = MLPRegressor(
            hidden_layer_sizes=(256, 128, 64, 32), batch_size=32, shuffle=False, random_state=0
        )
        errors = []
        for rows in np.resize(np.random.default_rng(0).permutation(len(X)), (30, 3200)):
            predicted = network.partial_fit(X[rows], y[rows]).predict(test[:, -1:])
            errors.append(np.mean((predicted - test[:, :-1]) ** 2))
        return np.mean(errors[-10:])

    raw = train[:, -1:], train[:, :-1]
    augmented = error(*NormalBundleAugmenter(n_neighbors=16, random_state=0).fit_resample(*raw))
    assert augmented <= 0.065 < 0.9 * error(*raw)
