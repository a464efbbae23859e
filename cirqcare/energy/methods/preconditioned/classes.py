"""Terms whose spectra are alike, put into classes that share one polynomial."""

import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation.tradeoff import Spectra

_MOST_PAIRED = 400
_FIRST_STEP = 0.01


def in_classes(spectra: Spectra, weights: Array, most: int) -> tuple[Spectra, Array]:
    """At most so many classes, and the class of each term.

    A class's window holds those of its terms. Its spread is that of their states taken together,
    so the deviation of its polynomial bounds the weighted mean of theirs.
    """
    labels, step = np.arange(len(weights)), _FIRST_STEP
    while labels.max() >= max(_MOST_PAIRED, most):
        labels = np.unique(np.floor(np.log(spectra.lower) / step), return_inverse=True)[1]
        step *= 2
    if labels.max() >= most:
        binned = _joined(spectra, weights, labels)
        labels = _paired(binned, np.bincount(labels, weights), most)[labels]
    return _joined(spectra, weights, labels), labels


def _joined(spectra: Spectra, weights: Array, labels: Array) -> Spectra:
    weights = np.maximum(weights, np.finfo(float).tiny)
    shares, count = weights / np.bincount(labels, weights)[labels], labels.max() + 1
    lower, upper = np.ones(count), np.zeros(count)
    np.minimum.at(lower, labels, spectra.lower)
    np.maximum.at(upper, labels, spectra.upper)
    centre = np.bincount(labels, shares * spectra.centre)
    # No x² is further than 1 from a centre, which makes an unknown spread finite.
    spreads = np.minimum(spectra.spread + np.abs(spectra.centre - centre[labels]), 1)
    return Spectra(lower, upper, centre, np.sqrt(np.bincount(labels, shares * spreads**2)))


def _paired(spectra: Spectra, weights: Array, most: int) -> Array:
    """Joins the two classes that lose the least by it, until few enough are left."""
    # The columns only grow when classes are joined. A term's cost is about their weighted sum.
    roots = np.sqrt(spectra.centre)
    features = np.column_stack(
        [
            -np.log(spectra.lower),
            0.1 * np.log(spectra.upper),
            0.5 * np.log(roots + np.minimum(spectra.spread, 1) / roots),
        ]
    )
    weights, labels = weights / spectra.lower, np.arange(len(weights))

    def losses(k: int) -> Array:
        steps = features - features[k]
        return weights[k] * np.maximum(steps, 0).sum(1) + weights * np.maximum(-steps, 0).sum(1)

    table = np.array([losses(k) for k in range(len(labels))])
    np.fill_diagonal(table, np.inf)
    for _ in range(len(labels) - most):
        kept, gone = divmod(int(table.argmin()), len(labels))
        features[kept] = np.maximum(features[kept], features[gone])
        weights[kept] += weights[gone]
        labels[labels == gone] = kept
        table[gone] = table[:, gone] = np.inf
        table[kept] = table[:, kept] = np.where(np.isfinite(table[kept]), losses(kept), np.inf)
    return np.unique(labels, return_inverse=True)[1]
