"""How planned moves change the CVs."""

import numpy as np
from scipy import sparse

from supervisor.arrays import Floats, Ints


def dynamic_matrix(steps: Floats, move_cycles: Ints) -> sparse.csr_array:
    """A[(cv, t), (mv, n)] = steps[cv, t − move_cycles[n], mv], and zero before the move.

    `steps` is CVs × horizon × MVs, and starts one cycle after the step.
    """
    _, horizon, mv_count = steps.shape
    since_move = np.arange(horizon)[:, np.newaxis] - move_cycles
    strips = []
    for response in steps:
        mvs = np.flatnonzero(response.any(axis=0))
        block = response[:, mvs][since_move.clip(0)] * (since_move >= 0)[..., np.newaxis]
        strip = sparse.csr_array(block.transpose(0, 2, 1).reshape(horizon, len(mvs) * len(move_cycles)))
        columns = (mvs[:, np.newaxis] * len(move_cycles) + np.arange(len(move_cycles))).ravel().astype(np.int32)
        shape = horizon, mv_count * len(move_cycles)
        strips.append(sparse.csr_array((strip.data, columns[strip.indices], strip.indptr), shape=shape))
    return sparse.vstack(strips, format="csr")
