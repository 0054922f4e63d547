"""Joining the level edges of outlines into rings.

An edge is a row `key, y, x_from, x_to`, and the rows are in order of key, of y and then of x. It
runs to the right above its component, and to the left below it. Edge `e` has the *ends* `2e`, where
it starts, and `2e + 1`. Each end has a *mate*: the end at the other end of its upright edge.
"""

import numpy as np

from libc.stdint cimport int64_t


cdef struct Edge:
    int64_t key, y
    int64_t x[2]


cdef inline bint is_top(const Edge *edge) noexcept nogil:
    return edge.x[0] < edge.x[1]


cdef inline int64_t left_end(const Edge *edges, int64_t e) noexcept nogil:
    return 2 * e + (not is_top(edges + e))


cdef inline int64_t column(const Edge *edges, int64_t end) noexcept nogil:
    return edges[end >> 1].x[end & 1]


cdef inline bint meets_next(const Edge *edges, int64_t e, int64_t count) noexcept nogil:
    """Whether an edge ends where the next starts, as two pixels meet only at that corner."""
    return e + 1 < count and (
        (edges[e].key == edges[e + 1].key) & (edges[e].y == edges[e + 1].y)
        & (column(edges, left_end(edges, e) ^ 1) == column(edges, left_end(edges, e + 1)))
    )


cdef inline void meet(
    const Edge *edges, int64_t end, int64_t *above, int64_t *mates
) noexcept nogil:
    """Mate an end with the one that waits above it in its column, or else let it wait there."""
    cdef int64_t x = column(edges, end), other = above[x]
    mates[end] = other
    mates[other if other >= 0 else end] = end
    above[x] = -1 if other >= 0 else end


cdef int64_t pair_ends(
    const Edge *edges, int64_t count, int64_t *above, int64_t *mates
) noexcept nogil:
    """Mate the ends so that pixels which meet at a corner stay apart, and count such corners."""
    cdef int64_t e, corners = 0
    cdef bint left_is_done = False, at_corner
    for e in range(count):
        if not left_is_done:
            meet(edges, left_end(edges, e), above, mates)
        at_corner = meets_next(edges, e, count)
        corners += at_corner
        left_is_done = at_corner & is_top(edges + e)
        if left_is_done:  # What comes down belongs to the pixel above the corner.
            meet(edges, left_end(edges, e + 1), above, mates)
        meet(edges, left_end(edges, e) ^ 1, above, mates)
    return corners


cdef inline int64_t mark_ring(
    const int64_t *mates, int64_t e, int64_t *rings, int64_t ring
) noexcept nogil:
    """Give a ring's number to its edges, and count them."""
    cdef int64_t size = 0
    while rings[e] < 0:
        rings[e], e, size = ring, mates[2 * e + 1] >> 1, size + 1
    return size


cdef void split_rings(
    const Edge *edges, int64_t count, int64_t *mates, int64_t *rings
) noexcept nogil:
    """Where a ring passes one corner twice, make it two rings that touch there."""
    cdef int64_t e, a, b, mate_a, mate_b
    for e in range(count):
        if meets_next(edges, e, count):
            mark_ring(mates, e, rings, e)
    for e in range(count):
        if meets_next(edges, e, count) and rings[e] == rings[e + 1]:
            a, b = left_end(edges, e) ^ 1, left_end(edges, e + 1)
            mate_a, mate_b = mates[a], mates[b]
            mates[a], mates[mate_b], mates[b], mates[mate_a] = mate_b, a, mate_a, b
    for e in range(count):
        rings[e] = -1


def find_rings(const int64_t[:, ::1] table, int64_t columns):
    """Each end's mate, and for each ring its first edge, its number of edges, and its shell.

    There is at least one edge, and every x is below `columns`. Rings are in order of first edge,
    and a shell is its own.
    """
    cdef const Edge *edges = <const Edge *>&table[0, 0]
    cdef int64_t count = table.shape[0], e, end, x, found = 0, first = 0, shells = 0, shell = 0
    cdef int64_t[::1] above = np.full(columns, -1, np.int64), rings = np.full(count, -1, np.int64)
    cdef int64_t[::1] mates = np.empty(2 * count, np.int64)
    cdef int64_t[:, ::1] out = np.empty((count // 2, 3), np.int64)
    with nogil:
        if pair_ends(edges, count, &above[0], &mates[0]):
            split_rings(edges, count, &mates[0], &rings[0])
        for e in range(count):
            if rings[e] < 0:
                if edges[e].key != edges[first].key:
                    first, shells = e, 0
                if is_top(edges + e):
                    shell, shells = found, shells + 1
                elif shells > 1:  # A hole has the shell of the next upright edge to its left.
                    x = edges[e].x[1] - 1
                    while above[x] < 2 * first or edges[mates[above[x]] >> 1].y <= edges[e].y:
                        x -= 1
                    shell = out[rings[above[x] >> 1], 2]
                out[found, 0], out[found, 2] = e, shell
                out[found, 1] = mark_ring(&mates[0], e, &rings[0], found)
                found += 1
            for end in range(2 * e, 2 * e + 2):
                x = column(edges, end)
                above[x] = end if mates[end] > end else above[x]
    return np.asarray(mates), np.asarray(out[:found])


def write_rings(
    const int64_t[:, ::1] table, const int64_t[::1] mates, const int64_t[::1] firsts,
    bint backwards, double[:, ::1] points,
):
    """Write the corners of the ring from each first edge in turn, and its first corner again."""
    cdef const Edge *edges = <const Edge *>&table[0, 0]
    cdef int64_t ring, start, end, size = 0
    with nogil:
        for ring in range(firsts.shape[0]):
            start = end = 2 * firsts[ring] + backwards
            while True:
                points[size, 0], points[size + 1, 0] = column(edges, end), column(edges, end ^ 1)
                points[size, 1] = points[size + 1, 1] = edges[end >> 1].y
                end, size = mates[end ^ 1], size + 2
                if end == start:
                    break
            points[size, 0], points[size, 1] = column(edges, start), edges[start >> 1].y
            size += 1
