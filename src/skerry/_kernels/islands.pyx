"""Looking round pixels in a mask that is held as runs.

Runs are sorted, half-open spans of flat indices, each within a line. `owners` has their islands.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t

cdef enum:
    MOST_STEPS = 26


def touching(
    const int64_t[::1] starts, const int64_t[::1] stops, const int64_t[::1] owners,
    int64_t depth, int64_t height, int64_t width, const int64_t[:, ::1] steps,
    const int64_t[::1] pixels, int32_t[:, ::1] out,
):
    """List the distinct islands that lie one of the `steps` from each pixel, as far as they fit.

    The pixels are sorted. `out` is filled with -1 beforehand, and there is at least one run.
    """
    cdef int64_t i, step, slot, plane, row, col, at, run, last = starts.shape[0] - 1
    cdef int64_t cursors[MOST_STEPS]
    for step in range(steps.shape[0] if pixels.shape[0] else 0):
        at = pixels[0] + (steps[step, 0] * height + steps[step, 1]) * width + steps[step, 2]
        cursors[step] = min(run_after(&stops[0], stops.shape[0], at), last)
    with nogil:
        for i in range(pixels.shape[0]):
            row, col = pixels[i] // width, pixels[i] % width
            plane, row = row // height, row % height
            for step in range(steps.shape[0]):
                if not (
                    0 <= plane + steps[step, 0] < depth
                    and 0 <= row + steps[step, 1] < height
                    and 0 <= col + steps[step, 2] < width
                ):
                    continue
                at = pixels[i] + (steps[step, 0] * height + steps[step, 1]) * width + steps[step, 2]
                run = cursors[step]
                while run < last and stops[run] <= at:
                    run += 1
                cursors[step] = run
                if starts[run] <= at < stops[run]:
                    for slot in range(out.shape[1]):
                        if out[i, slot] < 0 or out[i, slot] == owners[run]:
                            out[i, slot] = <int32_t>owners[run]
                            break


def overlap(
    const int64_t[::1] starts, const int64_t[::1] stops, const int64_t[::1] owners,
    const int64_t[::1] lines, int64_t length, const int64_t[::1] corners,
    const int64_t[::1] islands,
):
    """Count each island's pixels in a box, whose lines start so far from the box's corner."""
    cdef int64_t i, line, run, start
    cdef int64_t[::1] counts = np.zeros(corners.shape[0], np.int64)
    with nogil:
        for i in range(corners.shape[0]):
            for line in range(lines.shape[0]):
                start = corners[i] + lines[line]
                run = run_after(&stops[0], stops.shape[0], start)
                while run < starts.shape[0] and starts[run] < start + length:
                    if owners[run] == islands[i]:
                        counts[i] += min(stops[run], start + length) - max(starts[run], start)
                    run += 1
    return np.asarray(counts)
