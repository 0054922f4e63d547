"""Looking pixels up in runs, which are laid out as in `runs`."""

import numpy as np

from libc.stdint cimport int64_t


def runs_at(
    const int64_t[::1] offsets, const int64_t[:, ::1] spans,
    const int64_t[::1] lines, const int64_t[::1] cols,
):
    """The run that holds each pixel, or -1 for background."""
    out = np.empty(len(cols), np.int64)
    cdef int64_t[::1] found = out
    cdef int64_t i
    with nogil:
        for i in range(cols.shape[0]):
            found[i] = run_at(&offsets[0], &spans[0, 0], lines[i], cols[i])
    return out
