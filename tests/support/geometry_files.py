"""Small files in each text format of a geometry: the triplet ion NH₂⁺, and a crystal."""

import json

import numpy as np

POSITIONS = np.array([[0, 0, 0], [0, 0, 1.03], [0.515, 0, -0.892]])
ATOMS = "N 0.000 0.000 0.000\nH 0.000 0.000 1.030\nH 0.515 0.000 -0.892\n"
ZMATRIX = "N\nH 1 r\nH 1 r 2 a\n\nr = 1.03\na = 150.0\n"

PDB = """\
REMARK multiplicity=3
HETATM    1  N1  UNL A   1       0.000   0.000   0.000  1.00  0.00           N1+
HETATM    2  H1  UNL A   1       0.000   0.000   1.030  1.00  0.00           H
HETATM    3  H2  UNL A   1       0.515   0.000  -0.892  1.00  0.00           H
END
"""

MOL = """\
nitrenium
  editor            3D

  3  2  0  0  0  0  0  0  0  0999 V2000
    0.0000    0.0000    0.0000 N   0  3  0  0  0  0
    0.0000    0.0000    1.0300 H   0  0  0  0  0  0
    0.5150    0.0000   -0.8920 H   0  0  0  0  0  0
  1  2  1  0
  1  3  1  0
M  CHG  1   1   1
M  RAD  1   1   3
M  END
"""

MOL_V3000 = """\

  editor            3D

  0  0  0     0  0            999 V3000
M  V30 BEGIN CTAB
M  V30 COUNTS 3 2 0 0 0
M  V30 BEGIN ATOM
M  V30 1 N 0 0 0 0 CHG=1 -
M  V30 RAD=3
M  V30 2 H 0 0 1.03 0
M  V30 7 H 0.515 0 -0.892 0
M  V30 END ATOM
M  V30 BEGIN BOND
M  V30 1 1 1 2
M  V30 2 1 1 7
M  V30 END BOND
M  V30 END CTAB
M  END
"""

QCSCHEMA = {
    "schema_name": "qcschema_molecule",
    "symbols": ["N", "H", "H"],
    "geometry": (POSITIONS / 0.52917721092).round(6).ravel().tolist(),
    "molecular_charge": 1,
    "molecular_multiplicity": 3,
}

NITRENIUM = {
    "plain.xyz": f"3\ncharge=1 multiplicity=3\n{ATOMS}",
    "extended.xyz": (
        '3\nProperties=species:S:1:pos:R:3:initial_charges:R:1:initial_magmoms:R:1 pbc="F F F"\n'
        + ATOMS.replace("\n", " 0.0 0.0\n").replace("0.0 0.0\n", "1.0 2.0\n", 1)
    ),
    "ion.pdb": PDB,
    "ion.mol": MOL,
    "ion.sdf": MOL_V3000 + "> <source>\nours\n\n$$$$\n",
    "ion.gjf": f"%mem=1GB\n#p uhf/sto-3g\n\nnitrenium\n\n1 3\n{ATOMS}\n",
    "zmatrix.gjf": f"#p uhf/sto-3g\n\nnitrenium\n\n1 3\n{ZMATRIX}\n",
    "orca.inp": f"! UHF STO-3G\n* xyz 1 3\n{ATOMS}*\n",
    "ion.zmat": f"1 3\n{ZMATRIX}",
    "psi4.dat": f"molecule ion {{\n1 3\n{ATOMS}}}\nenergy('scf/sto-3g')\n",
    "qchem.in": f"$molecule\n1 3\n{ATOMS}$end\n$rem\nBASIS sto-3g\n$end\n",
    "qcschema.json": json.dumps(QCSCHEMA, indent=1) + "\n",
}

ROCK_SALT = """\
data_LiH
_chemical_formula_sum 'H Li'
_cell_length_a 4.083(1)
_cell_length_b 4.083(1)
_cell_length_c 4.083(1)
_cell_angle_alpha 90
_cell_angle_beta 90
_cell_angle_gamma 90
_symmetry_space_group_name_H-M 'F m -3 m'
loop_
_atom_site_label
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
_atom_site_occupancy
LI1 0.0 0.0 0.0 1.0
H1 0.5 0.5 0.5 1.0
"""
