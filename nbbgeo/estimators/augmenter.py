"""More training rows for a regression or a classification, as an imbalanced-learn sampler."""

import numbers
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, is_classifier, is_regressor
from sklearn.utils.metadata_routing import UNCHANGED

from nbbgeo._arrays import Seed, as_choice, as_generator, as_integer, as_positive
from nbbgeo._warnings import warn
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators import safe_mode, tables, targets
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.estimators.strategy import rows_wanted
from nbbgeo.estimators.tags import Tags, sampler_tags
from nbbgeo.estimators.tasks import Addition, ClassificationTask, Recipe, RegressionTask, Task
from nbbgeo.estimators.validation import keeping_last_fit
from nbbgeo.sampling.novelty import as_novelty

_OF_THE_ROWS = ("n_samples", "fill", "novelty")
_SETTABLE = ("dim", "bandwidth", "oversmoothing", "n_neighbors", "scale", *_OF_THE_ROWS)
_FIXED = ("space", "lonlat", "periodic", "composition", "refine", "bounds", "n_jobs")


class NormalBundleAugmenter(OneToOneFeatureMixin, BaseEstimator):
    """Add rows to a training set by the normal-bundle bootstrap.

    For a regression, one ridge is fitted to ``X`` and ``y`` side by side, and new rows of both
    are made together. For a classification, each class that needs rows gets its own ridge.
    New rows help some models and harm others: pass ``estimator`` to add them only if they help.

    Parameters
    ----------
    dim, bandwidth, oversmoothing, n_neighbors, scale, space, lonlat, periodic, refine, n_jobs
        As for :class:`NormalBundleBootstrap`, of the columns that a ridge is fitted to.
    composition, bounds
        Likewise. The outputs of a regression are named ``"y[0]"``, ``"y[1]"`` and so on, or
        numbered on from the columns of ``X``.
    novelty : float or "auto"
        As for :meth:`NormalBundleBootstrap.sample`.
    missing, carry
        As for :class:`NormalBundleBootstrap`. Only ``missing="drop"`` takes gaps in ``y``, and
        dropped rows do not come back.
    task : {"auto", "regression", "classification"}
        ``"auto"`` asks ``estimator``, then ``sampling_strategy``, and then looks at ``y``: text,
        one-hot rows and a few whole numbers are classes.
    sampling_strategy : str, float, dict or callable
        The sizes of the classes, as for imbalanced-learn's over-samplers. The default brings
        each up to the largest.
    n_samples : int or float, optional
        The number of new rows, or as a float their ratio to the old. For a regression the default
        is ``n_neighbors`` for each row. For a classification these come on top of the strategy's,
        and keep its proportions.
    fill : bool or "auto"
        Whether new rows move along the ridge even with ``novelty=0``. ``"auto"`` does so if they
        would else repeat. If a regression's ridge has a dimension for each input, new rows take
        the nearest real inputs, unless this is ``True``.
    estimator : estimator, optional
        Turns on the safe mode: this model is cross-validated with each of ``settings`` and with
        no new rows, and nothing is added unless a gain is clear.
    settings : list of dict, optional
        Changes for the safe mode to try, to the first five arguments, ``n_samples``, ``fill`` or
        ``novelty``. The default is no change, and ``oversmoothing=6, n_samples=4.0, fill=True``.
    scoring : str or callable, optional
        As in scikit-learn. The default is the negative squared error, or the balanced accuracy.
    cv : int, splitter or list of splits
        A number of folds is shuffled, and stratified for classes. It keeps groups whole.
    random_state : int or generator, optional

    Attributes
    ----------
    task_ : str
    base_indices_, donor_indices_ : array, shape [M]
        For each new row, the rows of ``X`` that gave its place and its noise.
    sample_weight_ : array, shape [N + M]
        1 for old rows and ``N / M`` for new, so that both count equally in all.
    sampling_strategy_ : dict
        The number of new rows in each class that got any. It is empty for a regression.
    models_ : dict
        The :class:`NormalBundleBootstrap` of each class, or of a regression under ``None``.
    scores_ : DataFrame or None
        The safe mode's table: ``settings``, ``score``, ``gain``, ``standard_error``, ``chosen``
        and each split's score. Its first row is for no augmentation.
    settings_ : dict or None
        The changes that the safe mode chose, or ``None`` if it added nothing.

    Examples
    --------
    >>> from nbbgeo.datasets import make_parabola
    >>> table = make_parabola(100, random_state=0)
    >>> X, y = NormalBundleAugmenter(n_samples=400).fit_resample(table[:, :1], table[:, 1])
    >>> X.shape, y.shape
    ((500, 1), (500,))
    """

    _sampling_type = "over-sampling"  # The ensembles of imbalanced-learn read this.
    __metadata_request__fit = {"groups": True}  # scikit-learn 1.6 checks both methods of a step.
    __metadata_request__fit_resample = {"groups": True}

    def __init__(
        self,
        dim: int | str = "auto",
        *,
        bandwidth: float | str = "auto",
        oversmoothing: float | str = "auto",
        n_neighbors: int | str = "auto",
        scale: bool | str = "auto",
        space: Any = None,
        lonlat: Sequence[str | int] | None = None,
        periodic: Mapping[Any, float] | None = None,
        task: str = "auto",
        sampling_strategy: Any = "auto",
        n_samples: float | None = None,
        fill: bool | str = "auto",
        estimator: Any = None,
        settings: Sequence[Mapping[str, Any]] | None = None,
        scoring: Any = None,
        cv: Any = 5,
        refine: bool | str = "auto",
        composition: Sequence[str | int] | None = None,
        novelty: float | str = "auto",
        bounds: str | Mapping[Any, Any] | None = "auto",
        missing: str = "auto",
        carry: Sequence[str | int] | bool | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.dim = dim
        self.bandwidth = bandwidth
        self.oversmoothing = oversmoothing
        self.n_neighbors = n_neighbors
        self.scale = scale
        self.space = space
        self.lonlat = lonlat
        self.periodic = periodic
        self.task = task
        self.sampling_strategy = sampling_strategy
        self.n_samples = n_samples
        self.fill = fill
        self.estimator = estimator
        self.settings = settings
        self.scoring = scoring
        self.cv = cv
        self.refine = refine
        self.composition = composition
        self.novelty = novelty
        self.bounds = bounds
        self.missing = missing
        self.carry = carry
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: ArrayLike | None = None) -> Self:
        """Set the attributes as :meth:`fit_resample` does."""
        self.fit_resample(X, y, groups)
        return self

    def fit_resample(self, X: Any, y: Any, groups: ArrayLike | None = None) -> tuple[Any, Any]:
        """Return ``X`` and ``y``, each in the form that it came in, with new rows below.

        ``groups`` has a label for each row, which the safe mode gives to its splitter. A pipeline
        of imbalanced-learn passes it on only with scikit-learn's metadata routing turned on.
        """
        with keeping_last_fit(self):
            task, addition = self._fit(X, y, groups)
        for message, category in addition.warnings:
            warn(message, category)
        return task.extend(addition)

    def set_fit_resample_request(self, *, groups: bool | str | None = UNCHANGED) -> Self:
        """Say whether a pipeline that routes metadata passes ``groups`` on, as by default."""
        if not get_config()["enable_metadata_routing"]:
            raise RuntimeError(
                "This method needs metadata routing. Turn it on with "
                "sklearn.set_config(enable_metadata_routing=True)."
            )
        import_module("imblearn")  # It tells scikit-learn that fit_resample is a method to route.
        self._metadata_request = self.get_metadata_routing()
        if groups != UNCHANGED:
            self._metadata_request.fit_resample.add_request(param="groups", alias=groups)
        return self

    def __sklearn_tags__(self) -> Tags:
        return sampler_tags()

    def _fit(self, X: Any, y: Any, groups: Any) -> tuple[Task, Addition]:
        has_y = tables.complete_rows(y) if self.missing == "drop" else None
        checked = tables.read_table(self, X, has_y)
        X, y, table = checked.among_kept(X), checked.among_kept(y), checked.numbers
        targets.check_length(y, len(table))
        if groups is not None:
            groups = checked.among_kept(safe_mode.group_numbers(groups, checked.n_rows))
        self.task_ = self._settle_task(y)
        task, rng = self._task(X, y, checked), as_generator(self.random_state)
        self.scores_, self.settings_ = None, {}
        if self.estimator is not None:
            self.scores_ = self._compare(task, groups, rng)
            self.settings_ = self.scores_["settings"][self.scores_["chosen"]].item()
        addition = Addition(task.table[:0])
        if self.settings_ is not None:
            addition = task.add(self._recipe(task, self.settings_), rng)
        rows = checked.among_kept(np.arange(checked.n_rows))
        self.base_indices_, self.donor_indices_ = rows[addition.base], rows[addition.donor]
        self.models_, self.sampling_strategy_ = addition.models, {}
        if isinstance(task, ClassificationTask):
            codes, counts = np.unique(task.codes[addition.base], return_counts=True)
            labels = [task.labels[code] for code in codes]
            self.sampling_strategy_ = dict(zip(labels, counts.tolist(), strict=True))
        old, new = len(table), len(addition.rows)
        self.sample_weight_ = np.repeat([1.0, old / max(new, 1)], [old, new])
        return task, addition

    def _settle_task(self, y: Any) -> str:
        task = as_choice(self.task, "task", ("auto", "regression", "classification"))
        balances = not isinstance(self.sampling_strategy, str) or self.sampling_strategy != "auto"
        is_model = isinstance(self.estimator, BaseEstimator) and hasattr(self.estimator, "predict")
        if self.estimator is not None and not is_model:
            raise InputTypeError(
                f"estimator must be a scikit-learn model that predicts, not {self.estimator!r}."
            )
        if task == "auto" and self.estimator is not None:
            task = "regression" if is_regressor(self.estimator) else task
            task = "classification" if is_classifier(self.estimator) else task
        if task == "auto":
            task = "classification" if balances or targets.holds_classes(y) else "regression"
            if task == "classification" and not balances and (count := targets.count_levels(y)):
                warn(
                    f"y holds {count} different whole numbers, which are taken for classes and "
                    "balanced. For a count or a rating, pass task='regression'; to confirm that "
                    "they are classes, task='classification'."
                )
        if task == "regression" and balances:
            raise InputError("sampling_strategy is for classes. For a regression, use n_samples.")
        return task

    def _task(self, X: Any, y: Any, checked: tables.CheckedTable) -> Task:
        table, carried = checked.numbers, checked.carried
        if self.task_ == "regression":
            return RegressionTask(
                X, y, np.hstack([table, targets.outputs(y)]), carried, table.shape[1]
            )
        labels, codes = targets.classes(y)
        strategy = self.sampling_strategy
        if callable(strategy):
            strategy = strategy(np.asarray(labels)[codes])
        wanted = rows_wanted(strategy, dict(zip(labels, np.bincount(codes).tolist(), strict=True)))
        counts = np.array([wanted.get(label, 0) for label in labels])
        return ClassificationTask(X, y, table, carried, labels, codes, counts)

    def _recipe(self, task: Task, changes: Mapping[str, Any]) -> Recipe:
        if not isinstance(changes, Mapping) or not set(changes) <= set(_SETTABLE):
            raise InputError(
                f"Each of settings must be a dict with keys among {', '.join(_SETTABLE)}, "
                f"not {changes!r}."
            )
        given = {name: changes.get(name, getattr(self, name)) for name in _SETTABLE + _FIXED}
        count, fill, novelty = map(given.pop, _OF_THE_ROWS)
        as_novelty(novelty)
        if not isinstance(fill, bool | np.bool_):
            as_choice(fill, "fill, unless True or False,", ("auto",))
        if not isinstance(given["n_neighbors"], str):
            as_integer(given["n_neighbors"], "n_neighbors", low=1)
        ratio = None
        if isinstance(count, numbers.Integral):
            ratio = as_integer(count, "n_samples") / len(task.table)
        elif count is not None:
            ratio = as_positive(count, "n_samples")
        names = list(map(str, task.X.columns)) if isinstance(task.X, pd.DataFrame) else None
        # The columns were judged on the whole table, and one class might suggest other roles.
        given["missing"] = "keep" if np.isnan(task.table).any() else "auto"
        return Recipe(NormalBundleBootstrap(**given, carry=False), names, ratio, fill, novelty)

    def _compare(self, task: Task, groups: Any, rng: np.random.Generator) -> pd.DataFrame:
        settings = safe_mode.DEFAULT_SETTINGS if self.settings is None else self.settings
        if not isinstance(settings, Sequence) or not settings:
            raise InputError("settings must be a list of dicts, such as [{}, {'dim': 2}].")
        recipes = [self._recipe(task, changes) for changes in settings]
        scorer = safe_mode.make_scorer(self.estimator, self.scoring, task)
        splits = safe_mode.make_splits(self.cv, task, groups, rng)
        scores = [
            safe_mode.score_split(
                self.estimator, scorer, recipes, task.subset(train), task.subset(test), rng
            )
            for train, test in splits
        ]
        return safe_mode.judge(settings, np.transpose(scores), splits)
