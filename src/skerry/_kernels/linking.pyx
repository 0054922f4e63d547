"""Union-find over the runs of a binary image, and over plain graphs.

This is the fast way for images without classes; `planes` has the general one.

A *line* is one row, or two. Each component of a line covers an interval of columns, its *piece*;
in a line of one row the pieces are the runs. A piece is known by its first column alone, so the
piece at a column is found by counting the starts up to it.
"""

import numpy as np

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from skerry._kernels.common cimport Vector, join, popcount, reserve
from skerry._kernels.forests cimport number, write_labels

cdef int64_t FEW = 8192  # Nodes and edges. They are joined sooner than the GIL changes hands.


cdef inline int64_t flat_words(
    const uint64_t *a, const uint64_t *b, int64_t words, uint64_t value
) noexcept nogil:
    """How many of the first words equal `value` in both rows."""
    cdef int64_t w = 0, i
    cdef uint64_t differences
    while w + 4 <= words:
        differences = 0
        for i in range(w, w + 4):
            differences |= (a[i] ^ value) | (b[i] ^ value)
        if differences:
            break
        w += 4
    while w < words and a[w] == value and b[w] == value:
        w += 1
    return w


cdef inline int64_t mark_starts(
    const uint64_t *a, const uint64_t *b, int64_t words, bint diagonal,
    uint64_t *starts, int64_t *pixels,
) noexcept nogil:
    """Mark where the pieces of the line of rows `a` and `b` start, and count them."""
    cdef int64_t w = 0, pieces = 0, area = 0, flat
    cdef uint64_t left_a, left_b, linked, carry_a = 0, carry_b = 0
    memset(starts, 0, words * sizeof(uint64_t))
    while w < words:
        if a[w] == -carry_a and carry_a == carry_b:  # Most of a real mask is long, flat stretches.
            flat = flat_words(a + w, b + w, words - w, -carry_a)
            area += 128 * carry_a * flat
            w += flat
            if w == words:
                break
        left_a, left_b = a[w] << 1 | carry_a, b[w] << 1 | carry_b
        carry_a, carry_b = a[w] >> 63, b[w] >> 63
        linked = left_a | left_b if diagonal else (a[w] & left_a) | (b[w] & left_b)
        starts[w] = (a[w] | b[w]) & ~linked
        pieces += popcount(starts[w])
        area += popcount(a[w]) + popcount(b[w])
        w += 1
    pixels[0] += area // 2 if a == b else area
    return pieces


cdef inline int64_t link_lines(
    const uint64_t *up, const uint64_t *down, const uint64_t *up_starts,
    const uint64_t *down_starts, int64_t words, bint diagonal,
    int32_t *parent, int64_t up_node, int64_t down_node, int32_t *pairs,
) noexcept nogil:
    """Join the pieces that touch across the rows `up` and `down`, and count the joins.

    A piece simply takes the label above it. The few that touch two labels are put off to a second
    loop, so that the first has no branch to mispredict.
    """
    cdef int64_t w = 0, flat, node, label, joins = 0, last_node = -1, last_label = -1, pending = 0
    cdef uint64_t touch, contacts, upto, carry_up = 0, carry_down = 0, carry_touch = 0
    while w < words:
        if w and up[w] == -carry_touch and up[w - 1] == up[w] == down[w - 1]:
            flat = flat_words(up + w, down + w, words - w, up[w])
            w += flat_words(up_starts + w, down_starts + w, flat, 0)
            if w == words:
                break
        touch = up[w] & down[w]
        if diagonal:
            touch = (up[w] | up[w] << 1 | carry_up) & (down[w] | down[w] << 1 | carry_down)
            carry_up, carry_down = up[w] >> 63, down[w] >> 63
        contacts = touch & (~(touch << 1 | carry_touch) | up_starts[w] | down_starts[w])
        carry_touch = touch >> 63
        while contacts:
            upto = contacts ^ (contacts - 1)
            contacts &= contacts - 1
            label = parent[up_node + popcount(up_starts[w] & upto) - 1]
            node = down_node + popcount(down_starts[w] & upto) - 1
            parent[node] = label
            pairs[pending], pairs[pending + 1] = last_label, label
            pending += 2 * ((node == last_node) & (label != last_label))
            joins += node != last_node
            last_node, last_label = node, label
        up_node += popcount(up_starts[w])
        down_node += popcount(down_starts[w])
        w += 1
    for w in range(0, pending, 2):
        joins += join(parent, pairs[w], pairs[w + 1])
    return joins


cdef inline bint last_pixel(const uint64_t *row, int64_t width) noexcept nogil:
    return row[(width - 1) >> 6] >> ((width - 1) & 63) & 1


cdef inline int64_t link_ends(
    const uint64_t *a, const uint64_t *b, const uint64_t *up, int64_t width, bint diagonal,
    int32_t *parent, int64_t up_node, int64_t node, int64_t stop,
) noexcept nogil:
    """Join the first piece of the line of rows `a` and `b` to its last, and both to row `up`."""
    cdef bint left_a = a[0] & 1, left_b = b[0] & 1
    cdef bint right_a = last_pixel(a, width), right_b = last_pixel(b, width)
    cdef int64_t joins = 0
    if (left_a | left_b) & (right_a | right_b) if diagonal else left_a & right_a | left_b & right_b:
        joins += join(parent, node, stop - 1)
    if diagonal and up_node < node:
        if left_a and last_pixel(up, width):
            joins += join(parent, node, node - 1)
        if right_a and up[0] & 1:
            joins += join(parent, stop - 1, up_node)
    return joins


def link_rows(
    const uint64_t[:, ::1] bits, bint diagonal, bint every_run, int64_t budget, int64_t period,
    bint in_pairs=False,
):
    """Find the components of the first rows, stopping soon after `budget` pieces.

    Returns the rows used, their components and foreground pixels, labels, and how many of those
    belong to the first row and to the last. The labels are those of every run, or else of the
    first row's and the last row's alone, which lets the rows between go two at a time. `period` is
    the width, if the columns wrap. With `in_pairs`, all rows go two at a time, and the labels are
    those of their pieces.
    """
    cdef int64_t height = bits.shape[0], words = bits.shape[1], row = 0, step, i
    cdef int64_t nodes = 0, pieces = 0, above, first = 0, joins = 0, pixels = 0
    cdef bint full = False
    cdef Vector forest = Vector(NULL, 0), pairs = Vector(NULL, 0)
    cdef int32_t *parent = NULL
    cdef int32_t[::1] view
    cdef uint64_t *scratch = <uint64_t *>calloc(2 * words + 1, sizeof(uint64_t))
    cdef uint64_t *starts = scratch
    cdef uint64_t *starts_above = scratch + words
    if scratch == NULL:
        raise MemoryError
    try:
        with nogil:
            while row < height and not full:
                full = nodes > budget
                step = 1 if every_run or full or row == 0 or row + 2 >= height else 2
                step = min(2, height - row) if in_pairs else step
                above, starts_above, starts = pieces, starts, starts_above
                pieces = mark_starts(
                    &bits[row, 0], &bits[row + step - 1, 0], words, diagonal, starts, &pixels
                )
                if nodes + pieces > INT32_MAX:
                    raise MemoryError
                reserve(&forest, (nodes + pieces) // 2 + 1)
                reserve(&pairs, above + pieces + 1)
                parent = <int32_t *>forest.items
                for i in range(nodes, nodes + pieces):
                    parent[i] = i
                if row == 0:
                    first = pieces
                elif above and pieces:
                    joins += link_lines(
                        &bits[row - 1, 0], &bits[row, 0], starts_above, starts, words, diagonal,
                        parent, nodes - above, nodes, <int32_t *>pairs.items,
                    )
                if period and pieces:
                    joins += link_ends(
                        &bits[row, 0], &bits[row + step - 1, 0], &bits[max(row - 1, 0), 0], period,
                        diagonal, parent, nodes - above, nodes, nodes + pieces,
                    )
                nodes += pieces
                row += step
        view = labels = np.empty(1 + (nodes if every_run else first + pieces), np.int32)
        with nogil:
            write_labels(parent, nodes, first, pieces, every_run, &view[0])
        return row, nodes - joins, pixels, labels[:view.shape[0] - 1], first, pieces
    finally:
        free(scratch)
        free(forest.items)
        free(pairs.items)


cdef int64_t join_all(
    int64_t *parent, int64_t *labels, int64_t nodes,
    const int64_t[:] ends, const int64_t[:] other_ends,
) noexcept nogil:
    cdef int64_t edge
    for edge in range(ends.shape[0]):
        join(parent, ends[edge], other_ends[edge])
    return number(parent, labels, nodes)


def link_graph(int64_t nodes, const int64_t[:] ends, const int64_t[:] other_ends):
    """Return each node's component, numbered in order of least node, and their number."""
    labels = np.arange(nodes, dtype=np.int64)
    cdef int64_t[::1] view = labels, parent = np.arange(nodes + 1, dtype=np.int64)
    cdef int64_t count
    if nodes + ends.shape[0] < FEW:
        return labels, join_all(&parent[0], &view[0] if nodes else NULL, nodes, ends, other_ends)
    with nogil:
        count = join_all(&parent[0], &view[0], nodes, ends, other_ends)
    return labels, count


def star_pairs(
    const int32_t[::1] groups, int64_t count, const int64_t[:] first, const int64_t[:] second
):
    """Two rows of labels that join each group, where its items have the labels `first + second`.

    A label is paired with its group's first, unless the group has just had that pair.
    """
    cdef int64_t[:, ::1] known = np.full((count, 2), -1, np.int64)
    pairs = np.empty((groups.shape[0] + 1, 2), np.int64)  # Few of its pages are ever touched.
    cdef int64_t[:, ::1] found = pairs
    cdef int64_t i, label, size = 0
    cdef int64_t *group
    with nogil:
        for i in range(groups.shape[0]):
            label = first[i] if i < first.shape[0] else second[i - first.shape[0]]
            group = &known[groups[i], 0]
            group[0] = label if group[0] < 0 else group[0]
            found[size, 0], found[size, 1] = group[0], label
            size += (label != group[0]) & (label != group[1])
            group[1] = label
    return pairs[:size].T.copy()
