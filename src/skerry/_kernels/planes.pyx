"""Union-find over the runs of planes, with or without classes. An image is planes of one row.

Two runs touch just if one of them starts beside a pixel of the other. So every contact is found by
looking up one place for each run and direction, in a loop with no branch to mispredict.

A run need not look at the rows diagonally across in the next plane if it has met its class straight
across, as whatever it would find there touches that pixel too.

A plane is indexed as words, with a spare row on either side. Those are blank, or if the rows wrap
they show the far end.
"""

import numpy as np

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from skerry._kernels.common cimport Vector, join, popcount, reserve, trailing_zeros
from skerry._kernels.forests cimport write_labels


cdef struct Word:
    uint64_t bits, starts
    int32_t last  # The last run that starts before it.
    uint32_t carry  # The pixel before it.


cdef packed struct Start:
    int64_t place  # In bits from the plane's first word.
    int32_t run


cdef struct Plane:
    Word *words
    bint *written  # Which rows of the words may not be blank.
    Vector starts
    int64_t first, runs
    int64_t looking  # How many of the starts still look for contacts.
    Vector lonely  # Those that have met nothing straight across.


cdef struct Linker:
    int64_t rows, words, width, pixels
    int reach
    bint wrap_rows, wrap_cols
    const int64_t *values  # Of each run, or NULL if all are equal.
    Vector parent, pairs
    int64_t found


cdef inline uint64_t left_of(const Word *word) noexcept nogil:
    """The pixel before each of a word's."""
    return word.bits << 1 | word.carry


cdef inline bint any_set(const uint64_t *words, int64_t count) noexcept nogil:
    cdef int64_t w
    cdef uint64_t found = 0
    for w in range(count):
        found |= words[w]
    return found != 0


cdef int index_plane(
    Linker *linker, Plane *plane, const uint64_t *bits, const uint64_t *starts
) except -1 nogil:
    cdef int64_t row, w, i, before, stride = linker.words, run = plane.first - 1, pixels = 0
    cdef int64_t place, next_run, count
    cdef uint64_t carry, marks, left
    cdef Start *found
    cdef Word *words
    for row in range(linker.rows):
        words, carry, before = plane.words + (row + 1) * stride, 0, run
        count = stride if plane.written[row] or any_set(bits, stride) else 0
        for w in range(count):
            left, carry = bits[w] << 1 | carry, bits[w] >> 63
            marks = bits[w] & ~left if starts == NULL else starts[w]
            words[w] = Word(bits[w], marks, run, left & 1)
            run += popcount(marks)
            pixels += popcount(bits[w])
        plane.written[row] = run > before
        reserve(&plane.starts, 2 * (run - plane.first + 5))
        found = <Start *>plane.starts.items
        for w in range(stride if run > before else 0):
            marks, next_run = words[w].starts, words[w].last + 1
            place = 64 * ((row + 1) * stride + w)
            while True:  # Four at a time, whether there are so many or not.
                for i in range(next_run, next_run + 4):
                    found[i - plane.first] = Start(
                        place + trailing_zeros(marks | <uint64_t>1 << 63), i
                    )
                    marks &= marks - 1
                if not marks:
                    break
                next_run += 4
        bits += stride
        starts += stride if starts != NULL else 0
    if linker.wrap_rows:
        words = plane.words + linker.rows * stride
        memcpy(plane.words, words, stride * sizeof(Word))
        memcpy(words + stride, plane.words + stride, stride * sizeof(Word))
    plane.runs, linker.pixels = run + 1 - plane.first, linker.pixels + pixels
    return 0


cdef inline int64_t look_up(
    const Start *starts, int64_t count, const Word *words, bint slack,
    const int64_t *values, int32_t *pairs, Start *lonely,
) noexcept nogil:
    """Pair each run with the one at its start in `words`, or with `slack` just before its start.

    Returns how many pairs there are. The other runs go to `lonely`, unless that is NULL.
    """
    cdef int64_t i, other, hit, abuts, bit, found = 0
    cdef const Word *word
    cdef Start start
    for i in range(count):
        start = starts[i]
        word, bit = words + (start.place >> 6), start.place & 63
        hit = (word.bits | left_of(word) if slack else word.bits) >> bit & 1
        other = word.last + popcount(word.starts << (63 - bit))
        if values != NULL:
            hit &= values[other & -hit] == values[start.run]
            if slack:
                abuts = (word.starts & left_of(word)) >> bit & 1
                abuts &= values[(other - 1) & -abuts] == values[start.run]
                hit, other = hit | abuts, other - abuts
        pairs[2 * found], pairs[2 * found + 1] = start.run, other
        if lonely != NULL:
            lonely[i - found] = start
        found += hit
    return found


cdef int gather(Linker *linker, Plane *plane, Plane *other, int down, bint slack) except -1 nogil:
    """List what the runs of a plane meet in the row `down` from theirs in the other plane."""
    cdef bint is_diagonal = down and plane != other
    cdef int64_t found, count = plane.looking if is_diagonal else plane.runs
    cdef const Start *starts = <Start *>(plane.lonely.items if is_diagonal else plane.starts.items)
    cdef const Word *words = other.words + down * linker.words
    cdef Start *lonely = NULL
    if slack and not down and linker.rows > 1:
        reserve(&plane.lonely, 2 * count + 2)
        lonely = <Start *>plane.lonely.items
    reserve(&linker.pairs, linker.found + count + 1)
    cdef int32_t *pairs = <int32_t *>(linker.pairs.items + linker.found)
    if slack:
        found = look_up(starts, count, words, True, linker.values, pairs, lonely)
    else:
        found = look_up(starts, count, words, False, linker.values, pairs, NULL)
    if not down:
        plane.looking = count - found
    linker.found += found
    if slack and linker.wrap_cols:
        gather_at_seam(linker, plane, words)
    return 0


cdef int gather_at_seam(Linker *linker, const Plane *plane, const Word *other) except -1 nogil:
    """Pair the first pixel of each row with the last pixel of that row in `other`."""
    cdef int64_t row, first, last, hit
    cdef const Word *head
    cdef const Word *tail
    reserve(&linker.pairs, linker.found + linker.rows + 1)
    cdef int32_t *pairs = <int32_t *>linker.pairs.items
    for row in range(1, linker.rows + 1):
        head, tail = plane.words + row * linker.words, other + (row + 1) * linker.words - 1
        first, last = head.last + 1, tail.last + popcount(tail.starts)
        hit = head.bits & tail.bits >> ((linker.width - 1) & 63) & 1
        if linker.values != NULL:
            hit &= linker.values[first & -hit] == linker.values[last & -hit]
        pairs[2 * linker.found], pairs[2 * linker.found + 1] = first, last
        linker.found += hit
    return 0


cdef int gather_contacts(Linker *linker, Plane *plane, Plane *other, int down) except -1 nogil:
    """List the contacts between each row and the row `down` from it in the other plane."""
    cdef int steps = (plane != other) + (down != 0)
    if steps <= linker.reach and other.runs and (linker.rows > 1 or not down):
        gather(linker, plane, other, down, steps < linker.reach)
        gather(linker, other, plane, -down, steps < linker.reach)
    return 0


cdef int gather_first_overlaps(Linker *linker, Plane *plane, Plane *other) except -1 nogil:
    """List the overlaps with the other plane that do not touch an overlap in the row above.

    Without classes, the rest join nothing new: each of their runs touches one in the row above, and
    those two are joined. A carry runs from each overlap's start to its end, or to the top of the
    word, unless a pixel with an overlap above it stops it.
    """
    cdef int64_t row, w, stride = linker.words, found = linker.found
    cdef uint64_t both, alone, ends, upto, top = <uint64_t>1 << 63
    cdef const Word *a
    cdef const Word *b
    reserve(&linker.pairs, found + plane.runs + other.runs)
    cdef int32_t *pairs = <int32_t *>linker.pairs.items
    for row in range(linker.rows):
        a, b = plane.words + (row + 1) * stride, other.words + (row + 1) * stride
        for w in range(stride if plane.written[row] and other.written[row] else 0):
            both = a[w].bits & b[w].bits
            alone = both & ~(a[w - stride].bits & b[w - stride].bits if row else 0)
            ends = ((alone & ~top) + (alone & ~(left_of(a + w) & left_of(b + w)))) & (~both | top)
            while ends:
                upto = ends ^ (ends - 1)
                ends &= ends - 1
                pairs[2 * found] = a[w].last + popcount(a[w].starts & upto)
                pairs[2 * found + 1] = b[w].last + popcount(b[w].starts & upto)
                found += 1
    linker.found = found
    return 0


cdef int64_t attach(Linker *linker, Plane *plane) noexcept nogil:
    """Put each run under some earlier one that it touches, and count those that have one."""
    cdef int32_t *parent = <int32_t *>linker.parent.items
    cdef const int32_t *pairs = <int32_t *>linker.pairs.items
    cdef int64_t i, joins = 0
    for i in range(plane.first, plane.first + plane.runs):
        parent[i] = i
    for i in range(linker.found):
        parent[max(pairs[2 * i], pairs[2 * i + 1])] = min(pairs[2 * i], pairs[2 * i + 1])
    for i in range(plane.first, plane.first + plane.runs):
        joins += parent[i] != i
        parent[i] = parent[parent[i]]
    return joins


cdef int64_t settle(Linker *linker) noexcept nogil:
    """Join all the pairs, nearly all of which are seen at once to be joined already."""
    cdef int32_t *parent = <int32_t *>linker.parent.items
    cdef const int32_t *pairs = <int32_t *>linker.pairs.items
    cdef int64_t i, a, b, joins = 0
    for i in range(linker.found):
        a, b = parent[pairs[2 * i]], parent[pairs[2 * i + 1]]
        if parent[a] != parent[b]:
            joins += join(parent, a, b)
    linker.found = 0
    return joins


cdef int64_t link_plane(Linker *linker, Plane *plane, Plane *before) except -1 nogil:
    """Join the runs of a plane to each other and to the plane before, and count the joins."""
    cdef int64_t joins
    if linker.reach == 1 and linker.values == NULL:
        gather_first_overlaps(linker, plane, before)
    else:
        gather_contacts(linker, plane, before, 0)
    gather_contacts(linker, plane, plane, -1)
    joins = attach(linker, plane)
    gather_contacts(linker, plane, before, -1)
    gather_contacts(linker, plane, before, 1)
    if linker.wrap_cols:
        gather_at_seam(linker, plane, plane.words)
    return joins + settle(linker)


def link_planes(
    const uint64_t[:, ::1] bits, int64_t rows, int64_t width, classes,
    int reach, bint wrap_rows, bint wrap_cols, bint every_run, int64_t budget,
):
    """As `linking.link_rows`, for planes of so many `rows`.

    `classes` is None, or each line's starts and every run's value. Neighbours differ on at most
    `reach` axes.
    """
    cdef int64_t done = 0, nodes = 0, first = 0, joins = 0, words = bits.shape[1]
    cdef bint full = False
    cdef const uint64_t[:, ::1] starts
    cdef const int64_t[::1] values
    cdef int32_t[::1] view
    cdef Linker linker = Linker(
        rows, words, width, 0, reach, wrap_rows, wrap_cols,
        NULL, Vector(NULL, 0), Vector(NULL, 0), 0,
    )
    if classes is not None and len(classes[1]):
        starts, values = classes
        linker.values = &values[0]
    cdef Word *index = <Word *>calloc(2 * (rows + 2) * words + 1, sizeof(Word))
    cdef bint *written = <bint *>calloc(2 * rows + 1, sizeof(bint))
    cdef Plane plane = Plane(index, written, Vector(NULL, 0), 0, 0, 0, Vector(NULL, 0))
    cdef Plane before = plane
    try:
        if index == NULL or written == NULL:
            raise MemoryError
        before.words, before.written = index + (rows + 2) * words, written + rows
        with nogil:
            while done * rows < bits.shape[0] and not full:
                full, plane, before = nodes > budget, before, plane
                plane.first = nodes
                index_plane(
                    &linker, &plane, &bits[done * rows, 0],
                    <const uint64_t *>NULL if linker.values == NULL else &starts[done * rows, 0],
                )
                nodes += plane.runs
                if nodes > INT32_MAX:
                    raise MemoryError
                if plane.runs:
                    reserve(&linker.parent, nodes // 2 + 1)
                    joins += link_plane(&linker, &plane, &before)
                first, done = first if done else nodes, done + 1
        view = labels = np.empty(1 + (nodes if every_run else first + plane.runs), np.int32)
        with nogil:
            write_labels(
                <int32_t *>linker.parent.items, nodes, first, plane.runs, every_run, &view[0]
            )
        return done, nodes - joins, linker.pixels, labels[:view.shape[0] - 1], first, plane.runs
    finally:
        free(index)
        free(written)
        free(plane.starts.items)
        free(plane.lonely.items)
        free(before.starts.items)
        free(before.lonely.items)
        free(linker.parent.items)
        free(linker.pairs.items)
