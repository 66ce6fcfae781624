"""Fits everything that turns a response into a score, on one set of letters and nothing else."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcid.decoders.classifiers import Classifier
from bcid.decoders.p300.scorer import NO_DELAY, Averager, Cleaner, Scorer
from bcid.errors import InputError, import_extra
from bcid.events import Array
from bcid.training.p300.cleaning import fit_cleaner
from bcid.training.p300.letters import CopiedLetter
from bcid.training.p300.options import Options
from bcid.training.p300.toeplitz import fit_toeplitz

Numbers = NDArray[np.intp]
ENSEMBLE = 5


def epochs_of(
    letter: CopiedLetter, cleaner: Cleaner, options: Options, delays: NDArray[Any] = NO_DELAY
) -> tuple[Numbers, Array]:
    """Lines (rows,) and epochs (rows, delays, times, channels), averaged as the decoder would."""
    averager, epochs = Averager(options.average), cleaner.epochs(letter.points, options, delays)
    means = [(line, averager.add(line, epoch)) for line, epoch in zip(letter.lines, epochs, strict=True)]
    lines, kept = zip(*((line, mean) for line, mean in means if mean is not None), strict=True)
    return np.array(lines), np.array(kept)


def fit_scorer(letters: Sequence[CopiedLetter], channels: Sequence[str], options: Options) -> Scorer:
    cleaner = fit_cleaner(np.concatenate([letter.points for letter in letters]), channels, options)
    parts = [epochs_of(letter, cleaner, options) for letter in letters]
    epochs = np.concatenate([epochs[:, 0] for _, epochs in parts])
    offsets = np.concatenate([one.offsets(lines) for one, (lines, _) in zip(letters, parts, strict=True)])
    groups = np.repeat(np.arange(len(letters)), [len(lines) for lines, _ in parts])
    # Most mistakes are the cell next door, so the default classifier counts those flashes twice.
    rows = np.repeat(np.arange(len(epochs)), 1 + (options.classifier == "lda") * (np.abs(offsets) == 1))
    classifier = _fit_classifier(epochs[rows], (offsets[rows] == 0).astype(np.intp), groups[rows], options)
    margins = Scorer(cleaner, classifier, np.array([0.0, 1.0])).scores(epochs)
    return Scorer(cleaner, classifier, np.array([margins.mean(), margins.std() + 1e-12]))


def _fit_classifier(epochs: Array, labels: Numbers, groups: Numbers, options: Options) -> Classifier:
    rows = epochs.reshape(len(epochs), -1)
    if options.classifier == "lda":
        rows, labels = _balanced(rows, labels, options.balance)
        return fit_toeplitz(
            rows.reshape(-1, *epochs.shape[1:]), labels == 1, options.times[options.window_points]
        )

    from bcid.training.classifiers import fit_classifier, search_grid

    def fit(name: Any, rows: Array, labels: Numbers, parameters: Any = None) -> Classifier:
        return fit_classifier(name, *_balanced(rows, labels, options.balance), parameters, standardise=False)

    if options.classifier == "network":
        return fit("network", rows, labels)
    if options.classifier == "svm":
        best = search_grid("rbf-svm", rows, labels, groups, lambda *given: fit("rbf-svm", *given))
        return fit("rbf-svm", rows, labels, best)
    # Each SVM learns from letters of its own. The mean of linear classifiers is one linear classifier.
    letters = int(groups.max()) + 1
    shares = groups * min(ENSEMBLE, letters) // letters
    members = [fit("linear-svm", rows[shares == n], labels[shares == n]).arrays for n in np.unique(shares)]
    return Classifier({name: np.mean([member[name] for member in members], axis=0) for name in members[0]})


def _balanced(rows: Array, labels: Numbers, method: str) -> tuple[Array, Numbers]:
    if method == "none":
        return rows, labels
    if method == "under-sample":
        random, fewest = np.random.default_rng(0), np.bincount(labels).min()
        kept = np.concatenate([random.permutation(np.flatnonzero(labels == n))[:fewest] for n in (0, 1)])
        return rows[kept], labels[kept]
    combine = import_extra("imblearn.combine", "research")
    too_few = InputError(
        f"There are too few flashes for --balance {method}. Copy more letters, or leave it out."
    )
    if np.bincount(labels).min() <= 5:  # SMOTE draws on five neighbours
        raise too_few
    sampler = combine.SMOTEENN if method == "smote-enn" else combine.SMOTETomek
    rows, labels = sampler(random_state=0).fit_resample(rows, labels)
    if np.bincount(labels, minlength=2).min() < 2:
        raise too_few
    return rows, labels
