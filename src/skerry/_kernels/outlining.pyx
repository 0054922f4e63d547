"""Cutting the insides out of runs, which leaves the boxes of their outlines."""

from libc.stdint cimport int32_t, int64_t

from skerry._kernels.common cimport index
from skerry._kernels.nearby cimport Box


def outline(
    const index[:, ::1] spans, const int64_t[::1] origins, const int64_t[::1] shifts,
    int64_t height, int32_t[:, ::1] boxes,
):
    """Cut from each span what has spans to both sides and at every shift, and count the pieces.

    A span is `line, start, stop, site`, and lies at its origin plus its columns. As many pieces as
    fit are written to `boxes`.
    """
    cdef int64_t run, i, at, start, stop, low, high, other, line, runs = spans.shape[0], count = 0
    cdef int64_t cursors[4]
    cdef Box *box
    cursors[:] = [0, 0, 0, 0]
    with nogil:
        for run in range(runs):
            start, stop = origins[run] + spans[run, 1], origins[run] + spans[run, 2]
            at = start + 1
            while start < stop:
                low, high = at, stop - 1
                for i in range(shifts.shape[0] if high - low >= 4 else 0):
                    other = cursors[i]
                    while other < runs and origins[other] + spans[other, 2] <= at + shifts[i]:
                        other += 1
                    cursors[i] = other
                    if other == runs:
                        low = stop - 1
                    else:
                        low = max(low, origins[other] + spans[other, 1] - shifts[i])
                        high = min(high, origins[other] + spans[other, 2] - shifts[i])
                if stop - 1 - low < 4:  # Too short to be worth one more piece.
                    low = high = stop
                elif high - low < 4:
                    at = high
                    continue
                if count < boxes.shape[0]:
                    box, line = <Box *>&boxes[count, 0], spans[run, 0]
                    box.first[0] = box.last[0] = line // height if line >= height else 0
                    box.first[1] = box.last[1] = line - box.first[0] * height
                    box.first[2], box.last[2] = start - origins[run], low - 1 - origins[run]
                    box.site = spans[run, 3]
                start, at, count = high, high, count + 1
    return count
