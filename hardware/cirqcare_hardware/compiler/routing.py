"""Routing by beam search over layouts, with a swap priced at what it adds to its neighbour.

A swap alone takes three CZ gates. Straight after a block on the same pair it merges with that
block, and adds one gate to a CZ and none to a general block.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from cirqcare._arrays import Array
from cirqcare.progress import track
from cirqcare_hardware.compiler.steps import SWAP, MatrixStep, cz_counts

_SWAP_COST = 3.0
_TIE_BREAK = 1e-3  # A swap that comes free is still left out unless it helps.
_FORESIGHT = 1.2 * 0.88 ** np.arange(24)
_WARM_UP_GATES = 120


@dataclass(frozen=True)
class Route:
    """Where wires start, and how they move around each two-wire step of a circuit.

    It depends on the wires and costs of the steps only, so circuits that differ in their
    one-qubit gates share a route.

    Attributes:
        start: The cell of each wire before the circuit.
        swaps: For each two-wire step, the pairs of cells that are swapped before it.
        merged: For each two-wire step, whether its own pair is swapped after it.
    """

    start: tuple[int, ...]
    swaps: tuple[tuple[tuple[int, int], ...], ...]
    merged: tuple[bool, ...]

    def apply(self, steps: Sequence[MatrixStep]) -> tuple[list[MatrixStep], tuple[int, ...]]:
        """The steps on cells, and the cell of each wire after them."""
        cells = list(self.start)
        moves = zip(self.swaps, self.merged, strict=True)
        routed = []
        for wires, matrix in steps:
            swaps, merged = next(moves) if len(wires) == 2 else ((), False)
            for pair in swaps:
                routed.append(MatrixStep(pair, SWAP))
                cells = _exchanged(cells, *pair)
            where = tuple(cells[wire] for wire in wires)
            routed.append(MatrixStep(where, SWAP @ matrix if merged else matrix))
            if merged:
                cells = _exchanged(cells, *where)
        return routed, tuple(cells)


def _exchanged(cells: list[int], first: int, second: int) -> list[int]:
    return [second if cell == first else first if cell == second else cell for cell in cells]


class _Round(NamedTuple):
    """For each layout that one round of moves kept: its parent, and the cells swapped or -1."""

    gate: int
    is_merge: bool
    parents: Array
    swapped: Array


def find_route(
    steps: Sequence[MatrixStep],
    wires: int,
    region: nx.Graph,
    *,
    width: int,
    rng: np.random.Generator,
) -> Route:
    """A cheap route on a connected region whose nodes are the cells 0, 1, 2, ...

    The starting layouts come from routing the opening gates forwards and then backwards.
    """
    blocks = [step for step in steps if len(step.wires) == 2]
    pairs = np.array([block.wires for block in blocks], dtype=int).reshape(-1, 2)
    plain = cz_counts([block.matrix for block in blocks])
    extras = cz_counts([SWAP @ block.matrix for block in blocks]) - plain + _TIE_BREAK
    search = _Search(region, wires, width, rng)
    layouts = rng.random((8 * width, len(region))).argsort(axis=1)[:, :wires]
    opening = np.arange(min(len(pairs), _WARM_UP_GATES))
    for order in (opening, opening[::-1]):
        layouts = search.run(layouts, pairs[order], extras[order])[0]
    _, costs, rounds = search.run(layouts, pairs, extras)

    index = int(costs.argmin())
    swaps: list[list[tuple[int, int]]] = [[] for _ in blocks]
    merged = [False] * len(blocks)
    for gate, is_merge, parents, swapped in reversed(rounds):
        first, second = swapped[index].tolist()
        if first >= 0 and is_merge:
            merged[gate] = True
        elif first >= 0:
            swaps[gate].insert(0, (first, second))
        index = int(parents[index])
    return Route(tuple(layouts[index].tolist()), tuple(map(tuple, swaps)), tuple(merged))


class _Search:
    """A beam of layouts, held as an array with one row a layout and one column a wire."""

    def __init__(self, region: nx.Graph, wires: int, width: int, rng: np.random.Generator) -> None:
        cells = range(len(region))
        self._distance = nx.floyd_warshall_numpy(region, nodelist=cells, weight=None).astype(int)
        # A cell pads its own list of neighbours: a step to itself never comes closer to anything.
        most = max(degree for _, degree in region.degree)
        self._neighbours = np.array([[*region[c], *[c] * most][:most] for c in cells], dtype=int)
        self._hash = rng.integers(2**56, size=wires)
        self._width = width

    def run(self, layouts: Array, pairs: Array, extras: Array) -> tuple[Array, Array, list[_Round]]:
        costs = np.zeros(len(layouts))
        rounds = []
        for gate in track(range(len(pairs)), len(pairs), "Routing"):
            pair, ahead = pairs[gate], pairs[gate + 1 : gate + 1 + len(_FORESIGHT)]
            is_merge = False
            while not is_merge:
                gaps = self._distance[layouts[:, pair[0]], layouts[:, pair[1]]]
                is_merge = bool(gaps.max() == 1)
                staying = np.flatnonzero(gaps == 1)
                if is_merge:
                    moving, swapped, price = staying, layouts[:, pair], extras[gate]
                else:
                    (moving, swapped), price = self._approaches(layouts[:, pair], gaps), _SWAP_COST
                parents = np.concatenate([staying, moving])
                swapped = np.concatenate([np.full((len(staying), 2), -1), swapped])
                first, second = swapped[:, :1], swapped[:, 1:]
                layouts = layouts[parents]
                layouts = layouts + (second - first) * (
                    (layouts == first) * 1 - (layouts == second)
                )
                costs = costs[parents] + price * (swapped[:, 0] >= 0)
                kept = self._best(layouts, costs, pair, ahead)
                layouts, costs = layouts[kept], costs[kept]
                history = parents[kept].astype(np.int32), swapped[kept].astype(np.int16)
                rounds.append(_Round(gate, is_merge, *history))
        return layouts, costs, rounds

    def _approaches(self, ends: Array, gaps: Array) -> tuple[Array, Array]:
        """Every swap that brings a pair one cell closer, and the layout that it applies to."""
        options = self._neighbours[ends]
        remaining = self._distance[options, ends[:, ::-1, None]]
        rows, side, choice = np.nonzero((remaining == gaps[:, None, None] - 1) & (remaining > 0))
        return rows, np.column_stack([ends[rows, side], options[rows, side, choice]])

    def _best(self, layouts: Array, costs: Array, pair: Array, ahead: Array) -> Array:
        """The most promising distinct layouts, by their cost so far and the distances to come."""
        gaps = self._distance[layouts[:, pair[0]], layouts[:, pair[1]]]
        coming = self._distance[layouts[:, ahead[:, 0]], layouts[:, ahead[:, 1]]]
        scores = costs + _SWAP_COST * gaps + coming @ _FORESIGHT[: len(ahead)]
        order = np.argsort(scores, kind="stable")
        _, firsts = np.unique(layouts[order] @ self._hash, return_index=True)
        return order[np.sort(firsts)[: self._width]]
