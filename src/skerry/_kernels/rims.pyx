"""The rim of a labelled tile, and its contacts with the next. An image is planes of one row.

These keep the GIL, as they end sooner than it changes hands.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free

from skerry._kernels.common cimport Vector, reserve


cdef inline int32_t ways(bint is_first, bint is_last, int stride) noexcept nogil:
    """A bit for each step along one axis that leaves the tile, and one for no step."""
    return is_first | 1 << stride | is_last << 2 * stride


def trace_rim(
    const int64_t[::1] offsets, const int64_t[:, ::1] spans, const int32_t[::1] labels,
    int32_t[:, :, ::1] planes, int32_t[:, :, ::1] rows, int32_t[:, :, ::1] cols,
    int64_t[::1] areas, int32_t[::1] exits,
):
    """Add up each label's area, and paint it, plus 1, on the two faces of each axis.

    `rows` is None for an image. `exits` gets the bit `9 * z + 3 * y + x` where a label touches
    the tile that is the step `(z - 1, y - 1, x - 1)` away. All start as zeros, and there is a run.
    """
    cdef int64_t depth = cols.shape[1], height = cols.shape[2], width = planes.shape[2]
    cdef int64_t z, y, line, run, col, side, is_on
    cdef int32_t outer
    cdef int32_t *face
    cdef bint is_volume = rows is not None
    for run in range(labels.shape[0]):
        areas[labels[run]] += spans[run, 1] - spans[run, 0]
    for z in range(depth):
        for y in range(height):
            line = z * height + y
            outer = ways(z == 0, z == depth - 1, 9) * ways(y == 0, y == height - 1, 3)
            for side in range(2):  # No branch, as few lines are like the one before.
                is_on = offsets[line] < offsets[line + 1]
                run = (offsets[line + side] - side) * is_on
                is_on &= spans[run, side] == side * width
                cols[side, z, y] = (labels[run] + 1) * is_on
                exits[labels[run]] |= (outer << 2 * side) * is_on
            for side in range(4 if is_volume else 2):
                if side < 2 and z == side * (depth - 1):
                    face = &planes[side, y, 0]
                elif side >= 2 and y == (side - 2) * (height - 1):
                    face = &rows[side - 2, z, 0]
                else:
                    continue
                for run in range(offsets[line], offsets[line + 1]):
                    exits[labels[run]] |= outer << 1
                    for col in range(spans[run, 0], spans[run, 1]):
                        face[col] = labels[run] + 1


def facing_pairs(
    const int32_t[:, :] near, const int32_t[:, :] far,
    const int64_t[::1] near_values, const int64_t[::1] far_values, int spare,
):
    """The labels, less 1, that touch across two faces, as two rows. A pair may be repeated.

    Neighbours may be one apart on `spare` of the faces' axes. Their values must be equal.
    """
    cdef int64_t i, j, down, across, found = 0, height = near.shape[0], width = near.shape[1]
    cdef int32_t a, b, last_a = 0, last_b = 0
    cdef Vector pairs = Vector(NULL, 0)
    try:
        for down in range(-1, 2):
            for across in range(-1, 2):
                if down * down + across * across > spare:
                    continue
                for i in range(max(0, -down), min(height, height - down)):
                    reserve(&pairs, found + 2 * width)
                    for j in range(max(0, -across), min(width, width - across)):
                        a, b = near[i, j], far[i + down, j + across]
                        if (a != 0) & (b != 0) & ((a != last_a) | (b != last_b)):
                            pairs.items[found], pairs.items[found + 1] = a - 1, b - 1
                            found += 2 * (near_values[a - 1] == far_values[b - 1])
                            last_a, last_b = a, b
        flat = np.array(<int64_t[:found]>pairs.items) if found else np.zeros(0, np.int64)
        return flat.reshape(-1, 2).T
    finally:
        free(pairs.items)
