"""Size limits. Each is checked before the memory that it guards is spent."""

FILE_BYTES = 2**31
"""The largest input file, and the most that an archive may expand to."""

MATRIX_FILE_BYTES = 2**28
"""The same for a file of matrices, which is read whole."""

INPUT_DECK_BYTES = 2**24
"""A Gaussian, ORCA, Psi4, Q-Chem, Z-matrix, QCSchema or CIF file, which is read whole."""

FRAMES = 10_000
"""Frames of a file that are all read, for `--frame all`."""

UNRESTRICTED_ORBITALS = 113
"""Orbitals of each spin in an unrestricted FCIDUMP file, which has three dense tensors."""

ORBITALS = 150
"""Spatial orbitals whose two-electron integrals are all held, dense: 4 GB at this limit."""

BASIS_FUNCTIONS = 1000
"""Basis functions of a molecule or cell where only the integrals (ia|jb) are formed."""

PAIRS = 8000
"""Particle-hole pairs whose integrals (ia|jb) are stored for direct RPA. A singlet counts once."""

PAIR_INTEGRALS = 10_000_000
"""Those integrals that symmetry leaves nonzero, in a circuit's tables: about 8 GB to plan."""

RICCATI_DIMENSION = 1000
"""Rows of a Riccati equation's coefficients."""

EXCITATIONS = 5000
"""Rows of an m-RPA matrix that is stored or simulated."""

MOVES = 2**23
"""Entries in the table that the `integrals` encoding reads, and bit patterns that it lists."""

LISTED_EXCITATIONS = 50_000
"""Rows that an export of the `integrals` encoding still puts in their natural order."""

RANK = 16
"""The excitation rank m."""

DEGREE = 4_000_000
"""The degree of one polynomial whose phase factors are solved."""

TOTAL_DEGREE = 16_000_000
"""The sum of those degrees over one circuit."""

NODES = 2_000_000
"""Quadrature nodes of one contour."""

SIMULATED_NODES = 100_000
"""The same, in a circuit that is simulated."""

TABLE_ENTRIES = 2**26
"""Angles in one table of a stored matrix's encoding."""

READING_WORK = 10**12
"""Nodes times the sum of the cubes of H's block sizes, in a simulation."""

RESPONSE_WORK = 5 * 10**12
"""The rows of H times the sum of the degrees over all nodes, in a simulation."""

FLAT_GATES = 5_000_000
"""Gates in a circuit that is unrolled in memory, for compiling or for simulation."""

STREAMED_GATES = 2_000_000_000
"""Gates in a flat file, which is written piece by piece."""

VERIFIED_GATES = 200_000_000
"""Gates of a flat file that `verify` reads."""

OUTCOMES = 2**22
"""Outcomes of an exported run whose energies the sidecar lists."""

NESTED_OPERANDS = 20_000_000
"""Qubit operands in a circuit that is compiled part by part, each part once."""

CIRQ_JSON_OPERANDS = 2_000_000
"""Qubit operands in a Cirq JSON file, which spends about a hundred bytes on each."""

QREF_ROUTINES = 200_000
"""Routines in a QREF file, which repeats a part wherever it is used."""

SIMULATED_QUBITS = 26
"""Qubits in a dense state vector."""

SPARSE_STATES = 2**22
"""Basis states that the sparse simulator holds at one time."""

AMPLITUDE_UPDATES = 10**12
"""Steps of a dense simulation times the amplitudes that each step visits."""

SHOTS = 10_000_000
"""Shots of one circuit on a Cirq sampler, which returns every one of them."""
