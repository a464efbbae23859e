"""Sharing ε between the quadrature, the tables, the polynomials and the sampling."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array, bits_for
from cirqcare.approximation.tradeoff import Spectra
from cirqcare.encodings.base import BlockEncoding
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.base import Method, Request
from cirqcare.energy.methods.preconditioned.degrees import Degrees, cheapest_degrees
from cirqcare.energy.methods.preconditioned.groups import Group, Splitting, StoredSplitting
from cirqcare.energy.methods.preconditioned.integrals import ComputedSplitting
from cirqcare.energy.methods.preconditioned.nodes import CouplingRules, Nodes, fewest_frequencies
from cirqcare.energy.methods.preconditioned.plan import InversionPlan, PreconditionedPlan
from cirqcare.energy.methods.preconditioned.spreads import state_spreads, unknown_spreads
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.problem import MolecularProblem
from cirqcare.estimation.pairs import PairState
from cirqcare.estimation.trace import TraceStates
from cirqcare.gates.table_rotations import MOST_ANGLE_BITS
from cirqcare.progress import stage
from cirqcare.riccati.bounds import COMPUTED, Bound
from cirqcare.solver.plans import COMPILATION_SHARE

# These are shares of ε. Each part costs little more for a smaller share, so all are small.
_FREQUENCY_SHARE = 0.03
_COUPLING_SHARES = (0.03, 0.1, 0.3)
_ORACLE_SHARES = (0.012, 0.008)
_ANGLE_SHARES = (0.005, 0.003)
_STATE_SHARE = 0.01
# However large ε is, an encoding's error may move a singular value by only this fraction of it.
_MOST_DRIFT = 0.02


class _Terms(NamedTuple):
    """Each node in each group: its weight, and the spectra of its two inversions."""

    nodes: Nodes
    weights: Array
    coupled: Spectra
    uncoupled: Spectra

    def sensitivities(self) -> tuple[float, float]:
        """The most that the energy moves for an error of norm 1 in W, and in its upper block."""
        first, second = self.coupled.lower, self.uncoupled.lower
        sizes = self.weights / (first * second)
        return float(np.sum(sizes / first)), float(np.sum(sizes / second))

    def allowed_errors(self, shares: tuple[float, float], epsilon: float) -> tuple[float, float]:
        """The norms of errors in M̃ and in Ã that take these shares of the energy's error."""
        first, second = (
            min(share * epsilon / sensitivity, _MOST_DRIFT * float(spectra.lower.min()))
            for share, sensitivity, spectra in zip(
                shares, self.sensitivities(), (self.coupled, self.uncoupled), strict=True
            )
        )
        return first, second

    def widened(self, first: float, second: float) -> "_Terms":
        """The same, for matrices that may be off by these norms."""
        coupled, uncoupled = (
            Spectra(lower - error, upper + error, centre, spread + error * (2 * upper + error))
            for (lower, upper, centre, spread), error in (
                (self.coupled, first),
                (self.uncoupled, second),
            )
        )
        return self._replace(coupled=coupled, uncoupled=uncoupled)


def _spectra(groups: list[Group], heights: Array, couplings: Array, *, rough: bool) -> Spectra:
    """With a row for each node and a column for each group. Rough ones take no products."""
    found = [
        (*group.bounds.rough_windows(heights, couplings), *unknown_spreads(len(heights)))
        if rough
        else (
            *group.bounds.windows(heights, couplings),
            *state_spreads(group.bounds, heights, couplings),
        )
        for group in groups
    ]
    return Spectra(*np.transpose(found, (1, 2, 0)))


def _degrees(
    terms: _Terms,
    normalizations: tuple[float, float | None],
    error: float,
    least: float,
    fit: bool,
) -> Degrees:
    first, second = (Spectra(*map(np.ravel, side)) for side in (terms.coupled, terms.uncoupled))
    return cheapest_degrees(
        terms.weights.ravel(), (first, second), normalizations, error=error, least=least, fit=fit
    )


def _choose_terms(groups: list[Group], epsilon: float) -> _Terms:
    """The nodes that take the fewest queries by a quick model, with their narrowest spectra."""
    frequencies = fewest_frequencies(groups, _FREQUENCY_SHARE * epsilon)
    heights, least = frequencies.heights, sum(group.least_energy for group in groups)
    uncoupled = _spectra(groups, heights, 0 * heights, rough=False)
    norms = np.transpose([group.norms(heights) for group in groups])
    rules = CouplingRules(groups, frequencies, uncoupled.lower.T)

    def terms(nodes: Nodes, *, rough: bool) -> _Terms:
        return _Terms(
            nodes,
            nodes.weights[:, None] * norms[nodes.frequency],
            _spectra(groups, nodes.heights, nodes.couplings, rough=rough),
            Spectra(*(part[nodes.frequency] for part in uncoupled)),
        )

    def cost(nodes: Nodes) -> float:
        ends = np.array([nodes.couplings.max(), 0])
        first, second = 1 + np.max([group.bounds.remainder_norms(ends) for group in groups], axis=0)
        room = (1 - COMPILATION_SHARE) * epsilon - nodes.error
        found = _degrees(terms(nodes, rough=True), (first, second), room, least, fit=False)
        # Tables grow with the root of their length, and take about a fifth of the gates.
        return found.cost * len(nodes.couplings) ** 0.1

    choices = (rules.fewest(share * epsilon) for share in _COUPLING_SHARES)
    nodes = min({len(choice.couplings): choice for choice in choices}.values(), key=cost)
    return terms(nodes, rough=False)


def _angle_rounding(remainder: BlockEncoding | None, error: float) -> tuple[int | None, float]:
    """The bits of φ that keep exp(iφ) + cos φ · W within an error, and the error that they make."""
    if remainder is None:
        return None, 0.0
    scale = math.pi * (1 + remainder.normalization)
    bits = math.ceil(math.log2(scale / error))
    return (bits, scale / 2**bits) if bits <= MOST_ANGLE_BITS else (None, 0.0)


def _state(groups: list[Group], heights: Array, weights: Array, error: float) -> PairState:
    """The sum over nodes and groups of √weight · |B̃⟩⟩."""
    size = max(len(group.diagonal) for group in groups)
    stride = 2 ** bits_for(size)
    nodes, blocks = np.zeros((len(groups), stride, len(heights))), []
    for number, group in enumerate(groups):
        amplitudes = np.sqrt(group.row_scales(heights) * weights[:, number])
        amplitudes[group.row_weights == 0] = 0
        nodes[number, : len(amplitudes)] = amplitudes
        rows = np.linalg.norm(amplitudes, axis=1) * np.sqrt(group.multiplicities)
        left, right = map(scipy.sparse.diags_array, (rows, group.diagonal**-0.5))
        blocks.append(scipy.sparse.csr_array(left @ group.b @ right))
        blocks[-1].resize((stride, size))
    return PairState(
        scipy.sparse.vstack(blocks, format="csr"), nodes.reshape(-1, len(heights)), error
    )


def _bounds(splitting: Splitting) -> tuple[Bound, ...]:
    bounds, origin = [group.bounds for group in splitting.groups], splitting.origin
    gap, least = min(b.frequencies.least for b in bounds), min(b.coupled.least for b in bounds)
    given = max(each.gap for each in bounds)
    derived = "from the gap" if given else origin
    return (
        Bound("gap δ", given or gap, origin),
        Bound("least eigenvalue of 1 + W", least, derived),
        Bound("largest eigenvalue of 1 + W", max(b.coupled.most for b in bounds), derived),
        Bound("‖B‖, scaled by d", max(each.coupling for each in bounds), COMPUTED),
    )


class Preconditioned(Method):
    """Takes the energy as one overlap of two preconditioned inverses."""

    gives_amplitudes = False
    # That would only move part of the Fock matrix from d into W, and fill the zeros that symmetry
    # leaves in the table of integrals.
    localizes = False

    def default_encoding(self, problem: MolecularProblem) -> str:
        return "lookup" if problem.storable else problem.default_encoding

    def plan(self, molecule: EncodedMolecule, request: Request) -> EnergyPlan:
        epsilon, computed = request.epsilon, molecule.encoding == "integrals"
        with stage("Bounding the spectrum of each node"):
            splitting = (ComputedSplitting if computed else StoredSplitting)(molecule)
            groups, terms = splitting.groups, _choose_terms(splitting.groups, epsilon)
        nodes, least = terms.nodes, sum(group.least_energy for group in groups)
        with stage("Encoding the remainder"):
            allowed = terms.allowed_errors(_ORACLE_SHARES, epsilon)
            oracles = splitting.oracles(float(nodes.couplings.max()), allowed)
        coupled, upper = oracles.coupled, oracles.uncoupled
        errors = coupled.error_bound, 0.0 if upper is None else upper.error_bound
        (first, first_error), (second, second_error) = map(
            _angle_rounding, (coupled, upper), terms.allowed_errors(_ANGLE_SHARES, epsilon)
        )
        terms = terms.widened(errors[0] + first_error, errors[1] + second_error)
        fixed = (
            ("frequency quadrature", nodes.frequencies.error),
            ("coupling quadrature", nodes.coupling_error),
            ("entries of W", float(np.dot(terms.sensitivities(), errors))),
            ("angles of d + it", float(np.dot(terms.sensitivities(), (first_error, second_error)))),
            ("state", _STATE_SHARE * epsilon),
        )
        room = (1 - COMPILATION_SHARE) * epsilon - sum(error for _, error in fixed)
        normalizations = 1 + coupled.normalization, 1 + upper.normalization if upper else None
        with stage("Fitting the polynomials"):
            found = _degrees(terms, normalizations, room, least, fit=True)
        gains = (found.first.norms * found.second.norms).reshape(terms.weights.shape)
        weight, normalization = float(terms.weights.sum()), float(np.sum(terms.weights * gains))
        solver = InversionPlan(
            molecule=molecule,
            epsilon=epsilon,
            oracles=oracles,
            groups=len(groups),
            heights=nodes.heights,
            couplings=nodes.couplings,
            weights=nodes.weights,
            coupled=found.first.polynomials,
            uncoupled=found.second.polynomials,
            angle_bits=(first, second),
            normalization=normalization / weight,
            second_order=-sum(group.second_order for group in groups),
            least_energy=least,
            bounds=_bounds(splitting),
        )
        # Both the bra and the ket may be off by this much.
        state_error = min(_STATE_SHARE * epsilon / (2 * normalization), _MOST_DRIFT)
        eta = _state(groups, nodes.heights, nodes.weights[:, None] * gains, state_error)
        states = TraceStates(dataclasses.replace(eta, transposed=True), eta, weight, "entries")
        bias = (*fixed, ("inversions", found.bias))
        return PreconditionedPlan(
            molecule, solver=solver, states=states, bias=bias, **vars(request)
        )

    def circuit(self, plan: EnergyPlan) -> BlockEncoding:
        assert isinstance(plan.solver, InversionPlan)
        return plan.solver.circuit()


PRECONDITIONED = Preconditioned()
