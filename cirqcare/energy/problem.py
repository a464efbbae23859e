"""A molecule's m-RPA problem: its reference, its matrices, and their stability."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Self, Unpack

import scipy.sparse

from cirqcare import limits
from cirqcare.chemistry import sources
from cirqcare.chemistry.excitations import check_storable, count_excitations
from cirqcare.chemistry.hartree_fock import build_reference, check_localizable, has_geometry
from cirqcare.chemistry.mrpa import MrpaMatrices, check_stability, classical_energy
from cirqcare.chemistry.pairs import PairReference
from cirqcare.chemistry.periodic import PeriodicReference
from cirqcare.chemistry.reference import BaseReference, Reference
from cirqcare.chemistry.sources import Census, MoleculeLike
from cirqcare.chemistry.stability import (
    least_eigenvalue,
    rank_one_gap,
    rank_one_shown_above,
    shown_above,
)
from cirqcare.chemistry.symmetry import Sector, reduced
from cirqcare.chemistry.system import System
from cirqcare.chemistry.theories.base import Theory, theory_for
from cirqcare.chemistry.theories.registry import THEORIES
from cirqcare.chemistry.truncation import Truncation, truncate
from cirqcare.chemistry.vertices import pair_coupling
from cirqcare.encodings.registry import STORED_ENCODINGS
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.options.molecule import ChemistryKeywords, MoleculeOptions
from cirqcare.options.settings import ENERGY, Settings
from cirqcare.plans import Plan
from cirqcare.progress import stage
from cirqcare.riccati.bounds import ASSUMED, COMPUTED, GIVEN
from cirqcare.riccati.problem import RiccatiProblem

_SMALL_ORBITALS = 40
"""Up to here all the integrals take at most 20 MB, and keeping them leaves every encoding open."""


@dataclass(frozen=True, eq=False)
class MolecularProblem:
    """The m-RPA problem of one reference. Its matrices are built only if they are asked for.

    Attributes:
        reference: After any truncation.
        whole: Before it.
        gap: The user's lower bound on the eigenvalues of A ± B, in hartree.
    """

    reference: BaseReference
    rank: int = 1
    theory: str = "rccd"
    gap: float | None = None
    whole: Reference | None = None
    truncation: Truncation | None = None

    def __post_init__(self) -> None:
        self._theory.check(self.reference.shell, self.system.kohn_sham, self.rank)

    @property
    def _theory(self) -> Theory:
        return THEORIES.named(self.theory)

    @property
    def system(self) -> System:
        return self.reference.system

    @property
    def notes(self) -> tuple[str, ...]:
        return self.reference.notes

    @property
    def dimension(self) -> int:
        return self._theory.dimension(self.reference, self.rank)

    @property
    def prefactor(self) -> float:
        """The factor c of the energy c Tr(WT)."""
        return self._theory.prefactor / self.reference.cells

    @property
    def equation(self) -> str:
        """The name under which the `integrals` encoding knows this problem's A and B."""
        return self._theory.equation or self.theory

    @property
    def needs_amplitudes(self) -> bool:
        """Whether the energy needs T itself, because its weight is no multiple of B."""
        return self._theory.needs_amplitudes

    def check_without_amplitudes(self, method: str) -> None:
        """Refuses a theory that needs T, on behalf of a method that does not encode it."""
        if self.needs_amplitudes:
            raise InputError(
                f"The theory {self.theory} needs the amplitudes T themselves, and {method} gives "
                "only Tr(BT). Use `cirqcare energy`, or --theory drpa."
            )

    @property
    def _table(self) -> Reference | None:
        """The reference, if A and B at any size follow from its table of integrals."""
        usable = isinstance(self.reference, Reference) and self._theory.equation
        return self.reference if usable else None  # type: ignore[return-value]

    @property
    def storable(self) -> bool:
        return self._table is None or self.dimension <= limits.EXCITATIONS

    def check_storable(self) -> None:
        """Refuses a problem that is too large to simulate."""
        if self._table is not None:
            check_storable(self._table.occupied, self._table.virtual, self.rank)
        else:
            _check_simulated(self._compact.dimension)

    @property
    def encodings(self) -> tuple[str, ...]:
        """Those that can encode this problem."""
        return (*STORED_ENCODINGS,) * self.storable + ("integrals",) * (self._table is not None)

    def check_encoding(self, encoding: str) -> None:
        if encoding == "integrals" and self._table is None:
            raise InputError(
                "--encoding integrals needs every integral of a closed-shell molecule, and the "
                "theory rccd, drpa or sosex. Use a stored encoding for this problem."
            )

    @property
    def default_encoding(self) -> str:
        return "weighted" if self.storable else "integrals"

    @cached_property
    def coupling(self) -> scipy.sparse.csr_array:
        """The rank-1 block of B, in the rows of `matrices`."""
        if self._table is None:
            return self.matrices.b
        return pair_coupling(self._table, theory=self.equation)

    @cached_property
    def weight(self) -> scipy.sparse.csr_array:
        """The rank-1 block of W, likewise."""
        table = self._table
        weight = self.matrices.weight if table is None else self._theory.rank_one_weight(table)
        return self.coupling if weight is None else weight

    @property
    def uncorrelated(self) -> bool:
        """Whether B or the weight is zero, and with it the correlation energy."""
        if not self.dimension:
            return True
        if self._table is None:
            return not self.sector.weight.nnz
        return not self.coupling.nnz or not self.weight.nnz

    @property
    def why_uncorrelated(self) -> str:
        if self.needs_amplitudes and self.dimension and self._compact.b.nnz:
            return "Exchange cancels the direct term, so the correlation energy is zero"
        return "B is zero, so the correlation energy is zero"

    @cached_property
    def _compact(self) -> MrpaMatrices:
        """Stable matrices that hold the energy, in the rows that are cheapest to build."""
        if isinstance(self.reference, PairReference | PeriodicReference):
            _check_tabulated(self.reference.coupling)
        with stage(f"Building A and B for {self.dimension:,} excitations"):
            matrices = self._theory.compact_matrices(self.reference, self.rank)
        with stage("Checking that the reference is stable"):
            check_stability(matrices)
        return matrices

    @cached_property
    def matrices(self) -> MrpaMatrices:
        """A and B over all `dimension` excitations."""
        if self._compact.dimension == self.dimension:
            return self._compact
        return self._theory.matrices(self.reference, self.rank)

    @cached_property
    def sector(self) -> Sector:
        """The spin and symmetry blocks that hold the energy."""
        return reduced(self._compact)

    @cached_property
    def classical_energy(self) -> float:
        with stage("Solving classically, for comparison"):
            return classical_energy(self._compact) if self.dimension else 0.0

    @cached_property
    def truncation_shift(self) -> float | None:
        """What truncation adds to the classical energy, where both can be computed."""
        if self.whole is None or not self.storable:
            return None
        try:
            whole = MolecularProblem(self.whole, self.rank, self.theory)
            return self.classical_energy - whole.classical_energy
        except NoSolutionError:
            return None

    def check_stable(self) -> None:
        """Refuses an instability, or a given gap that is none, at any rank that can be stored.

        A lower rank's A and B are corners of this one's. So if it is unstable then so is this
        one, and otherwise its gap is no less than this one's.
        """
        stored = self._highest_stored
        with stage("Checking that the reference is stable"):
            if stored is None:
                assert self._table is not None
                exchange = not self._theory.direct
                shown = rank_one_shown_above(self._table, self.gap or 0.0, exchange=exchange)
            else:
                matrices = stored._compact
                shown = self.gap is None or shown_above(matrices.a, matrices.b, self.gap)
        if shown:
            return
        least, rank = self._known_gap
        if self.gap is not None and self.gap > least:
            lower = f" already at rank {rank}" if rank < self.rank else ""
            raise InputError(
                f"--gap {self.gap:g} is no lower bound: A ± B has the eigenvalue "
                f"{least:.4g}{lower}."
            )

    @cached_property
    def _highest_stored(self) -> Self | None:
        """This problem at the highest rank that can be stored, if there is one.

        The matrices are built from the cheapest rank up, so an instability is refused early.
        """
        lower = (dataclasses.replace(self, rank=rank, gap=None) for rank in range(1, self.rank))
        storable = [self] if self.storable else [each for each in lower if each.storable]
        for problem in storable:
            _ = problem._compact
        return storable[-1] if storable else None

    @cached_property
    def _known_gap(self) -> tuple[float, int]:
        """The least eigenvalue of A ± B at the highest rank that gives it, and that rank."""
        stored = self._highest_stored
        with stage("Finding the gap"):
            if stored is None:
                assert self._table is not None
                return rank_one_gap(self._table, exchange=not self._theory.direct), 1
            least, _ = least_eigenvalue(stored._compact.a, stored._compact.b)
            return least, stored.rank

    @cached_property
    def stability(self) -> tuple[float, str]:
        """A lower bound on the eigenvalues of A ± B, and its origin."""
        if self.gap is not None:
            self.check_stable()
            return self.gap, GIVEN if self.storable else f"{ASSUMED}: {GIVEN}"
        least, rank = self._known_gap
        return least, COMPUTED if rank == self.rank else f"{ASSUMED}: that of rank {rank}"


def molecular_problem(
    source: MoleculeLike,
    *,
    stored: bool = False,
    local: bool = False,
    **options: Unpack[ChemistryKeywords],
) -> MolecularProblem:
    """`build_problem` from keywords."""
    return build_problem(source, MoleculeOptions(**options), stored=stored, local=local)


def problem_of(
    source: MoleculeLike | MolecularProblem, settings: Settings, *, stored: bool = False
) -> MolecularProblem:
    """The problem as the chosen encoding wants it. A finished problem is kept as it is."""
    settings.check_only(ENERGY)
    if isinstance(source, MolecularProblem):
        return source
    if isinstance(source, Plan | RiccatiProblem):
        raise InputError("An energy needs a molecule, and this is an equation. Use solve for it.")
    encoding = settings.solver.encoding
    stored = stored or encoding not in (None, "integrals")
    return build_problem(source, settings.molecule, stored=stored, local=encoding == "integrals")


def build_problem(
    source: MoleculeLike, options: MoleculeOptions, *, stored: bool = False, local: bool = False
) -> MolecularProblem:
    """Runs the mean field, localizes and truncates. What is not defined is refused beforehand.

    Args:
        stored: The matrices will be stored, so refuse too many excitations before any work.
        local: The `integrals` encoding will be used, so localize if there is a geometry.
    """
    source = sources.normalize(source, options.electrons)
    census = sources.take_census(
        source,
        frozen_core=options.frozen_core,
        electrons=options.electrons,
        reference=options.reference,
        density_fit=options.density_fit,
    )
    rank, cutoff, localize = options.rank, options.cutoff, options.localize
    theory = theory_for(options.theory, census.shell, census.kohn_sham, rank)
    truncated = cutoff is not None or options.threshold is not None or options.scattering != "two"
    tabulated = local or truncated or localize not in (None, "none")
    if tabulated:
        check_localizable(census)
    if local and theory.equation is None:
        raise InputError(
            f"The theory {theory.name} keeps singlet pairs only, and --encoding integrals encodes "
            "all spin orbitals. Use a stored encoding."
        )
    direct = theory.direct and not tabulated and not _keeps_all_integrals(source, census, options)
    if not direct and theory.equation is not None:
        check = check_storable if stored else count_excitations
        check(census.occupied[0], census.virtual[0], rank)
    elif stored:
        _check_simulated(census.pairs)
    if localize is None and not (isinstance(source, Reference) and source.centres is not None):
        localize = "boys" if cutoff is not None or (tabulated and has_geometry(source)) else None
    localize = None if localize == "none" else localize
    whole = build_reference(source, census, localize=localize, direct=direct)
    if not truncated:
        return MolecularProblem(whole, rank, theory.name, options.gap)
    if not isinstance(whole, Reference):
        raise InputError("Truncation needs all the integrals, so leave out direct=True.")
    kept, truncation = truncate(
        whole, cutoff=cutoff, threshold=options.threshold, scattering=options.scattering
    )
    return MolecularProblem(kept, rank, theory.name, options.gap, whole, truncation)


def _keeps_all_integrals(source: MoleculeLike, census: Census, options: MoleculeOptions) -> bool:
    """Whether a direct theory gets the whole table, which the `integrals` encoding reads."""
    if isinstance(source, BaseReference):
        return isinstance(source, Reference)
    if census.shell != "restricted" or census.kohn_sham or census.fitted:
        return False
    # A gap is given to count the cost of a matrix that is never built.
    unbuilt = options.gap is not None and 4 * census.pairs > limits.EXCITATIONS
    return census.orbitals <= (limits.ORBITALS if unbuilt else _SMALL_ORBITALS)


def _check_simulated(rows: int) -> None:
    if rows > limits.EXCITATIONS:
        raise LimitError(
            f"There are {rows:,} excitations after spin symmetry, and at most "
            f"{limits.EXCITATIONS:,} can be simulated. Choose a smaller basis, --frozen-core auto "
            "or fewer k-points, or count the cost with `cirqcare estimate`."
        )


def _check_tabulated(integrals: scipy.sparse.csr_array) -> None:
    if integrals.nnz > limits.PAIR_INTEGRALS:
        raise LimitError(
            f"{integrals.nnz:,} integrals (ia|jb) are not zero, and a circuit's tables can be "
            f"planned for at most {limits.PAIR_INTEGRALS:,}. Choose a smaller basis or "
            "--frozen-core auto. A geometry with exact symmetry has several times fewer."
        )


def volume_of(problem: MolecularProblem, per: str | int | None) -> float:
    """The atoms or repeat units that ε is per."""
    if per != "atom":
        return int(per or 1)
    if problem.reference.atoms is None:
        raise InputError("This input has no atoms to count. Give their number: --per N.")
    return problem.reference.atoms
