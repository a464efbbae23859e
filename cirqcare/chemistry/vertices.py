"""The Hamiltonian as moves that take a few labels out of a string and put a few in.

Normal-ordered with respect to the Hartree-Fock determinant, the Hamiltonian is

    Σ f_pq :a†_p a_q: + ½ Σ (pq|rs) :a†_p a†_r a_s a_q:.

Each term removes a short string t (a *tuple*) and creates another, t′. Write an excitation that
holds t as ± (particles of t)(the rest)(holes of t), where the sign counts the labels that t's are
moved past. The term turns it into V[t′, t] · ± (particles of t′)(the rest)(holes of t′). The
*vertex* V is as large as the table of integrals, whatever the rank. Both the stored m-RPA matrix
and the circuit that computes its entries are built from it.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.chemistry.excitations import Kind, Strings, highest_rank
from cirqcare.chemistry.reference import Reference
from cirqcare.errors import InputError

P, H = Kind(1, 0), Kind(0, 1)
PP, PH, HH = Kind(2, 0), Kind(1, 1), Kind(0, 2)
PPH, PHH = Kind(2, 1), Kind(1, 2)

Move = tuple[Kind, Kind]
"""The kinds of the tuple that is created and of the tuple that is removed."""

PREFACTORS = {"rccd": 0.25, "drpa": 0.5}
"""The two equations over spin orbitals, each with its factor c in E = c Tr(BT)."""

_ROUNDING = 1e-12


def reference_strings(reference: Reference) -> Strings:
    """The strings over a reference's spin orbitals."""
    return Strings(2 * reference.virtual, 2 * reference.occupied)


def vertices(
    reference: Reference, *, rank: int, theory: str = "rccd", literal: bool = False
) -> dict[Move, scipy.sparse.csr_array]:
    """The nonzero vertices of A that act within ranks 1 to `rank`, indexed by `Strings.index`.

    A connected term both removes and creates a label. With `literal`, the terms that only remove
    (two particles and two holes) are added, as the double commutator has them.
    """
    check_whole(reference, theory)
    top = highest_rank(reference.occupied, reference.virtual, rank)
    check_theory(theory, rank)
    moves = [(kind, kind) for kind in (P, H, PH, PP, HH)]
    moves += [(PPH, P), (P, PPH), (PHH, H), (H, PHH)]
    moves += [(Kind(0, 0), Kind(2, 2))] if literal else []
    built = {
        move: _vertex(reference, move, exchange=theory == "rccd")
        for move in moves
        if max(*move[0], *move[1]) <= top
    }
    return {move: vertex for move, vertex in built.items() if vertex.nnz}


def pair_coupling(reference: Reference, *, theory: str = "rccd") -> scipy.sparse.csr_array:
    """The rank-1 block of B: (ai|bj) − (aj|bi), and the first term alone in direct RPA."""
    check_theory(theory, 1)
    strings = reference_strings(reference)
    (a, i, b, j), values = _spin_orbital_terms(reference, (True, False, True, False))
    rows, columns = a * strings.holes + i, b * strings.holes + j
    shape = (strings.count(PH),) * 2
    coupling = scipy.sparse.csr_array((values, (rows, columns)), shape=shape)
    if theory == "rccd":
        coupling -= scipy.sparse.csr_array((values, (rows - i + j, columns - j + i)), shape=shape)
    return without_rounding(coupling)


def without_rounding(matrix: scipy.sparse.sparray) -> scipy.sparse.csr_array:
    """Drops the entries that are zero but for rounding, so that symmetry blocks come apart."""
    cleaned = scipy.sparse.csr_array(matrix, copy=True)
    sizes = np.abs(cleaned.data)
    cleaned.data[sizes <= _ROUNDING * sizes.max(initial=0.0)] = 0.0
    cleaned.eliminate_zeros()
    return cleaned


def check_theory(theory: str, rank: int) -> None:
    """Refuses an unknown theory, and direct RPA above rank 1."""
    if theory not in PREFACTORS:
        raise InputError(f"Unknown theory {theory!r}. Choose one of: {', '.join(PREFACTORS)}.")
    if theory == "drpa" and rank > 1:
        raise InputError(
            f"Direct RPA drops exchange and so has no rank {rank}. Use rank 1, or --theory rccd."
        )


def check_whole(reference: object, theory: str) -> None:
    """Refuses a reference whose equation cannot be made from its table of integrals."""
    if not isinstance(reference, Reference):
        raise InputError(
            "This needs all the integrals of a closed-shell molecule, as as_reference gives them. "
            "Open shells and crystals have stored matrices only."
        )
    if theory == "rccd" and reference.system.kohn_sham:
        raise InputError("The theory rccd is not defined on Kohn-Sham orbitals. Use --theory drpa.")


def _vertex(reference: Reference, move: Move, *, exchange: bool) -> scipy.sparse.csr_array:
    strings = reference_strings(reference)
    shape = (strings.count(move[0]), strings.count(move[1]))
    vertex = scipy.sparse.csr_array(shape)
    for virtual in _patterns(move):
        if not exchange and len(virtual) == 4 and virtual[0] == virtual[1]:
            continue
        labels, values = _spin_orbital_terms(reference, virtual)
        # (pq|rs) = (rs|pq): a pattern and its mirror give the same terms, and one is kept.
        if virtual[:2] == virtual[2:]:
            values = values / 2
        vertex += scipy.sparse.csr_array(_normal_order(strings, virtual, labels, values), shape)
    # The created holes stand to the right of the rest, which is odd where the tuple is.
    passed = sum(kind.holes * sum(kind) for kind in move)
    return without_rounding((-1) ** passed * vertex)


def _patterns(move: Move) -> Iterator[tuple[bool, ...]]:
    """Which of the indices pq or pqrs are virtual in the terms that make a move."""
    for virtual in itertools.product((False, True), repeat=sum(move[0]) + sum(move[1])):
        raised, lowered = virtual[0::2], virtual[1::2]
        created = Kind(raised.count(True), lowered.count(False))
        removed = Kind(lowered.count(True), raised.count(False))
        if (created, removed) == move and virtual[:2] >= virtual[2:]:
            yield virtual


def _spin_orbital_terms(reference: Reference, virtual: tuple[bool, ...]) -> tuple[Array, Array]:
    """The labels (a row for each index) and values of one block's nonzero f_pq or (pq|rs)."""
    spaces = slice(reference.occupied), slice(reference.occupied, None)
    integrals = reference.fock if len(virtual) == 2 else reference.two_body
    block = integrals[tuple(spaces[is_virtual] for is_virtual in virtual)]
    where = np.nonzero(block)
    spatial = np.array(where, dtype=np.int32)
    spins = np.array(list(itertools.product((0, 1), repeat=len(virtual) // 2)), dtype=np.int32)
    labels = np.hstack([2 * spatial + np.repeat(spin, 2)[:, None] for spin in spins])
    return labels, np.tile(block[where], len(spins))


def _normal_order(
    strings: Strings, virtual: tuple[bool, ...], labels: Array, values: Array
) -> tuple[Array, tuple[Array, Array]]:
    """Sorts each product a†_p a_q or a†_p a_q a†_r a_s into K†(t′) K(t), with the sign.

    That order has four groups: particles created, holes created, holes removed and particles
    removed. Labels descend within the first and the third, and ascend within the others.
    """
    groups = [((2, 0), (1, 3))[k % 2][is_virtual] for k, is_virtual in enumerate(virtual)]
    signs = np.ones(len(values), dtype=np.int8)
    for first, second in itertools.combinations(range(len(groups)), 2):
        if groups[first] > groups[second]:
            signs = -signs
        elif groups[first] == groups[second]:
            order = np.sign(labels[first] - labels[second]).astype(np.int8)
            signs *= -order if groups[first] % 2 else order
    allowed = signs != 0
    members = [-np.sort(-labels[np.equal(groups, g)][:, allowed].T, axis=1) for g in range(4)]
    created = strings.index(members[0], members[1])
    removed = strings.index(members[3], members[2])
    return (signs * values)[allowed], (created, removed)
