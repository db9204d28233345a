"""Run a function of lanes over whole arrays."""

import numba
import numpy as np

from drofast._kernels.machine.lanes import WIDTH, lane_numbers, splat, where


@numba.njit
def _gather(row):
    lanes = splat(0.0)
    for lane in range(WIDTH):
        lanes = where(lane_numbers() == lane, row[lane], lanes)
    return lanes


def on_arrays(function):
    """`function` takes three lanes, of which it may ignore some, and returns one."""
    compiled = numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)

    @numba.njit
    def run(a, b, c, out):
        for row in range(len(out)):
            lanes = compiled(_gather(a[row]), _gather(b[row]), _gather(c[row]))
            for lane in range(WIDTH):
                out[row, lane] = lanes[lane]

    def call(a, b=0.0, c=0.0):
        arrays = np.broadcast_arrays(*(np.asarray(each, float) for each in (a, b, c)))
        size = arrays[0].size
        padded = [np.resize(each, (-(-size // WIDTH), WIDTH)) for each in arrays]
        out = np.empty_like(padded[0])
        run(*padded, out)
        return out.ravel()[:size]

    return call
