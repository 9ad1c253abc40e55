"""First-order recursions, which are the hot loop of every linear mode."""

import numpy as np
import scipy

from hil_sim.parts import Complexes


def recur(factors: Complexes, kicks: Complexes) -> Complexes:
    """Solve `w[:, 0] = kicks[:, 0]` and `w[:, i] = factors·w[:, i − 1] + kicks[:, i]`. It may overwrite `kicks`.

    The rows, end to end, are one bidiagonal system, and BLAS solves that faster than a filter for each row.
    """
    band = np.zeros((*kicks.shape, 2), dtype=complex)
    band[:, :-1, 1] = -factors[:, None]
    solved = scipy.linalg.blas.ztbsv(1, band.reshape(-1, 2).T, kicks.ravel(), lower=1, diag=1, overwrite_x=1)
    return np.asarray(solved).reshape(kicks.shape)
