"""Small files of each input format, written by other libraries where one can."""

import json

import h5py
import numpy as np
import scipy.io
import scipy.sparse

SYSTEM = {
    "A": np.array([[0, 1.5], [-1.25, -0.5]]),
    "B": np.array([[0], [1.0]]),
    "Q": np.array([[2.5, 0.125], [0.125, 1]]),
    "R": np.array([[0.75]]),
}

XYZ = "3\nwater\nO 0 0 0.1173\nH 0 0.7572 -0.4692\nH 0 -0.7572 -0.4692\n"

FCIDUMP = """\
 &FCI NORB=2,NELEC=2,MS2=0,
  ORBSYM=1,5,
  ISYM=1,
 &END
 6.75E-01 1 1 1 1
 1.81E-01 2 1 2 1
 6.63E-01 2 2 1 1
 6.97E-01 2 2 2 2
-1.25E+00 1 1 0 0
-4.75E-01 2 2 0 0
 7.14E-01 0 0 0 0
"""


def write_matlab_hdf5(path, matrices):
    with h5py.File(path, "w", userblock_size=512) as root:
        for name, matrix in matrices.items():
            if scipy.sparse.issparse(matrix):
                group = root.create_group(name)
                group.attrs["MATLAB_sparse"] = matrix.shape[0]
                group.update({"data": matrix.data, "ir": matrix.indices, "jc": matrix.indptr})
            else:
                root[name] = matrix.T
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def _sparse(matrices):
    return {name: scipy.sparse.csc_array(matrix) for name, matrix in matrices.items()}


def _write_json(path, matrices):
    path.write_text(json.dumps({name: matrix.tolist() for name, matrix in matrices.items()}))


EQUATION_WRITERS = {
    "plain.npz": lambda path, matrices: np.savez(path, **matrices),
    "packed.npz": lambda path, matrices: np.savez_compressed(path, **matrices),
    "plain.mat": scipy.io.savemat,
    "packed.mat": lambda path, matrices: scipy.io.savemat(path, matrices, do_compression=True),
    "sparse.mat": lambda path, matrices: scipy.io.savemat(path, _sparse(matrices)),
    "hdf5.mat": write_matlab_hdf5,
    "hdf5_sparse.mat": lambda path, matrices: write_matlab_hdf5(path, _sparse(matrices)),
    "plain.json": _write_json,
}

MATRIX_WRITERS = {
    "plain.npy": np.save,
    "array.mtx": scipy.io.mmwrite,
    "coordinate.mtx": lambda path, matrix: scipy.io.mmwrite(path, scipy.sparse.coo_array(matrix)),
    "commas.csv": lambda path, matrix: np.savetxt(path, matrix, delimiter=","),
    "spaces.txt": np.savetxt,
}

RESAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: f"\n{text}\n\n".encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode("cp1252"),
    "minus signs": lambda text: text.replace("-", "\u2212").encode(),
}
