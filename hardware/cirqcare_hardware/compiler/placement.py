"""Choosing the qubits: route on compact regions, then move the result to where the chip is best."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import networkx as nx
import numpy as np

from cirqcare.errors import LimitError
from cirqcare_hardware.backends.devices import ENTANGLERS, ONE_QUBIT_GATE, Device
from cirqcare_hardware.compiler.routing import Route, find_route
from cirqcare_hardware.compiler.steps import MatrixStep, cz_counts

_SEARCH_EFFORT = 400_000  # Gates times layouts in the beam, summed over attempts.
_WIDEST_BEAM, _NARROWEST_BEAM = 512, 24
_MOST_ATTEMPTS = 6
_MOST_SPARE_CELLS = 8
_SPARE_CELL_COST = 0.01  # The share of the gates that one more qubit must save.
_LARGEST_BENT_SHAPE = 8
_MOST_BENT_PLACEMENTS = 20_000


@dataclass(frozen=True)
class Placement:
    """A route, and the device qubit of each cell that it uses."""

    route: Route
    qubits: Mapping[int, cirq.GridQubit]


def check_width(wires: int, device: Device) -> None:
    """Refuses more qubits than the device has in one connected piece."""
    most = max(map(len, nx.connected_components(device.couplers)), default=0)
    if wires > most:
        raise LimitError(
            f"The circuit needs {wires} qubits, but {device.name} has only {most} that are "
            "connected and calibrated. Use a larger device or a smaller problem."
        )


def place(
    steps: Sequence[MatrixStep],
    wires: int,
    device: Device,
    *,
    seed: int = 0,
    coherent_weight: float = 0.0,
) -> Placement:
    """The placement with the fewest two-qubit gates found, and among those the least error.

    A coupler's coherent error, where it is calibrated, is added `coherent_weight` times more.
    """
    check_width(wires, device)
    gates = sum(len(step.wires) == 2 for step in steps) + 1
    width = int(np.clip(_SEARCH_EFFORT // (2 * gates), _NARROWEST_BEAM, _WIDEST_BEAM))
    attempts = int(np.clip(_SEARCH_EFFORT // (gates * width), 2, _MOST_ATTEMPTS))
    # Spare cells let the layout take other shapes; none keeps the circuit on the fewest qubits.
    sizes = (wires + min(wires, _MOST_SPARE_CELLS), wires)
    regions = [_compact_region(device.couplers, wires, size) for size in sizes]
    rng = np.random.default_rng(seed)
    candidates = []
    for region in itertools.islice(itertools.cycle(regions), attempts):
        cells = nx.convert_node_labels_to_integers(
            device.couplers.subgraph(region), ordering="sorted"
        )
        route = find_route(steps, wires, cells, width=width, rng=rng)
        load = _load(route, steps)
        cost = load.size(weight="gates") * (1 + _SPARE_CELL_COST * (len(load) - wires))
        candidates.append((cost, load, route, region))
    least = min(cost for cost, *_ in candidates)
    # Routes with the same gates on the same pattern of couplers would find the same position.
    shapes = {
        nx.weisfeiler_lehman_graph_hash(load, edge_attr="gates"): (load, route, region)
        for cost, load, route, region in candidates
        if cost == least
    }
    scored = [
        (*_best_position(load, cells, device, coherent_weight), route)
        for load, route, cells in shapes.values()
    ]
    _, qubits, route = min(scored, key=lambda entry: entry[0])
    return Placement(route, qubits)


def relocate(circuit: cirq.AbstractCircuit, device: Device) -> dict[cirq.Qid, cirq.Qid]:
    """The best qubits of the device that are coupled as those of a native circuit are."""
    gates: Counter[tuple[cirq.Qid, ...]] = Counter(
        tuple(sorted(op.qubits)) for op in circuit.all_operations() if not cirq.is_measurement(op)
    )
    old: list[Any] = sorted({qubit for qubits in gates for qubit in qubits})
    load = nx.empty_graph(len(old))
    for qubits, count in gates.items():
        if len(qubits) == 2:
            load.add_edge(*map(old.index, qubits), gates=count)
    return {old[cell]: qubit for cell, qubit in _best_position(load, old, device)[1].items()}


@functools.lru_cache(maxsize=64)
def _compact_region(chip: nx.Graph, least: int, size: int) -> list[cirq.GridQubit]:
    """The best connected, then least noisy, of the regions grown around each qubit."""

    def rank(region: list[cirq.GridQubit]) -> tuple[int, float]:
        errors = [error for *_, error in chip.subgraph(region).edges(data="error")]
        return -len(errors), sum(errors)

    regions = (_grown(chip, centre, size) for centre in chip)
    return sorted(min((region for region in regions if len(region) >= least), key=rank))


def _grown(chip: nx.Graph, centre: cirq.GridQubit, size: int) -> list[cirq.GridQubit]:
    region = [centre]
    contacts = Counter(list(chip[centre]))
    while len(region) < size and contacts:
        added = min(
            contacts,
            key=lambda q: (-contacts[q], (q.row - centre.row) ** 2 + (q.col - centre.col) ** 2),
        )
        region.append(added)
        del contacts[added]
        contacts.update(qubit for qubit in chip[added] if qubit not in region)
    return region


def _load(route: Route, steps: Sequence[MatrixStep]) -> nx.Graph:
    """The cells and couplers that a route uses, with the CZ gates on each coupler."""
    blocks = [step for step in route.apply(steps)[0] if len(step.wires) == 2]
    gates: Counter[tuple[int, ...]] = Counter()
    for block, count in zip(blocks, cz_counts([b.matrix for b in blocks]), strict=True):
        gates[tuple(sorted(block.wires))] += int(count)
    load = nx.Graph()
    load.add_nodes_from(route.start)
    load.add_edges_from((*pair, {"gates": count}) for pair, count in gates.items())
    return load


def _best_position(
    load: nx.Graph, region: Sequence[cirq.GridQubit], device: Device, coherent_weight: float = 0.0
) -> tuple[float, dict[int, cirq.GridQubit]]:
    """The position of the loaded cells on the chip that gathers the least error, and that error."""
    chip = device.couplers
    layer = device.nanoseconds(ENTANGLERS[device.entangler]) + device.nanoseconds(ONE_QUBIT_GATE)
    busy, edges = dict(load.degree(weight="gates")), list(load.edges(data="gates"))
    longest = max(busy.values())

    coupler_errors = {
        (a, b): rates["error"] + coherent_weight * rates["coherent"]
        for a in chip
        for _, b, rates in chip.edges(a, data=True)
    }
    qubit_errors = {
        cell: {
            qubit: (gates + 1) * rates["error"]
            + (longest - gates) * layer * rates["idle"]
            + rates["readout"]
            for qubit, rates in chip.nodes(data=True)
        }
        for cell, gates in busy.items()
    }

    def error(position: dict[int, cirq.GridQubit]) -> float:
        total = sum(gates * coupler_errors[position[a], position[b]] for a, b, gates in edges)
        return total + sum(qubit_errors[cell][qubit] for cell, qubit in position.items())

    best = min(_positions(load, region, chip), key=error, default=None)
    if best is None:
        raise LimitError(
            f"{device.name} has no usable qubits that are coupled as these circuits need. Wait "
            "for its next calibration, or start again with another results file."
        )
    return error(best), best


def _positions(
    load: nx.Graph, region: Sequence[cirq.GridQubit], chip: nx.Graph
) -> Iterator[dict[int, cirq.GridQubit]]:
    """Every shift, turn and mirror image of the shape that fits, and bent forms of a small one."""
    cells = list(load)
    offsets = np.array([(region[cell].row, region[cell].col) for cell in cells])
    offsets -= offsets[0].copy()
    at = {(qubit.row, qubit.col): qubit for qubit in chip}
    for axes, signs in itertools.product(([0, 1], [1, 0]), itertools.product((1, -1), repeat=2)):
        for anchor in at:
            points = list(map(tuple, (offsets[:, axes] * signs + anchor).tolist()))
            if all(point in at for point in points):
                position = {cell: at[point] for cell, point in zip(cells, points, strict=True)}
                if all(chip.has_edge(position[a], position[b]) for a, b in load.edges):
                    yield position
    if len(load) <= _LARGEST_BENT_SHAPE and nx.is_connected(load):
        yield from itertools.islice(_embeddings(load, chip), _MOST_BENT_PLACEMENTS)


def _embeddings(load: nx.Graph, chip: nx.Graph) -> Iterator[dict[int, cirq.GridQubit]]:
    """Grows each embedding along the couplers, far faster on a grid than general matching."""
    order = list(nx.bfs_tree(load, next(iter(load))))
    neighbours = {qubit: dict.fromkeys(chip[qubit]) for qubit in chip}

    def extend(position: dict[int, cirq.GridQubit]) -> Iterator[dict[int, cirq.GridQubit]]:
        if len(position) == len(order):
            yield position
            return
        cell, taken = order[len(position)], set(position.values())
        placed = [neighbours[position[other]] for other in load[cell] if other in position]
        for qubit in placed[0] if placed else chip:
            if all(qubit in near for near in placed[1:]) and qubit not in taken:
                yield from extend({**position, cell: qubit})

    return extend({})
