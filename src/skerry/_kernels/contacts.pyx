"""Adding up the sides that each pair of classes shares, in a hash table.

A row of the table has the two classes, the lesser first; the least flat index of a pixel of that
one at such a side; the number of sides across each of three axes; and their size, as a double. A
row whose classes are equal is empty. The rows are a power of two, and at most half are in use.
"""

import numpy as np

from libc.stdint cimport int64_t, uint64_t

from skerry._kernels.common cimport trailing_zeros


cdef struct Row:
    int64_t low, high, place
    int64_t sides[3]
    double size


cdef struct Table:
    Row *rows
    uint64_t last
    int shift  # Of a hash, whose highest bits are its best.
    int64_t used


cdef inline Table table_of(int64_t[:, ::1] rows) noexcept:
    return Table(<Row *>&rows[0, 0], rows.shape[0] - 1, 64 - trailing_zeros(rows.shape[0]), 0)


cdef inline Row *row_of(Table *table, int64_t low, int64_t high, int64_t place) noexcept nogil:
    cdef uint64_t slot = <uint64_t>low * 0x9E3779B97F4A7C15ULL
    cdef Row *row
    slot = (slot + <uint64_t>high * 0xC2B2AE3D27D4EB4FULL) >> table.shift
    while True:
        row = table.rows + (slot & table.last)
        if (row.low == low) & (row.high == high):
            row.place = min(row.place, place)
            return row
        if row.low == row.high:
            row.low, row.high, row.place = low, high, place
            table.used += 1
            return row
        slot += 1


def add_rows(const int64_t[:, ::1] more, int64_t[:, ::1] rows):
    """Add the rows of one table to another, and return how many of them are new there."""
    cdef Table table = table_of(rows)
    cdef const Row *given
    cdef Row *row
    cdef int64_t i, axis
    with nogil:
        for i in range(more.shape[0]):
            given = <const Row *>&more[i, 0]
            row = row_of(&table, given.low, given.high, given.place)
            row.size += given.size
            for axis in range(3):
                row.sides[axis] += given.sides[axis]
    return table.used


cdef struct Contact:
    int64_t before, after  # The two classes.
    int64_t start, stop  # The columns of the later pixels.


cdef inline int64_t along_line(
    const int64_t *spans, const int64_t *values, int64_t a, int64_t stop, int64_t period,
    Contact *found,
) noexcept nogil:
    cdef int64_t run, count = 0
    for run in range(a + 1, stop):
        found[count] = Contact(values[run - 1], values[run], spans[2 * run], spans[2 * run] + 1)
        count += (spans[2 * run - 1] == spans[2 * run]) & (values[run - 1] != values[run])
    if a < stop and spans[2 * a] == 0 and spans[2 * stop - 1] == period:
        found[count] = Contact(values[stop - 1], values[a], 0, 1)
        count += values[stop - 1] != values[a]
    return count


cdef inline int64_t between_lines(
    const int64_t *spans, const int64_t *values, int64_t a, int64_t a_end, int64_t b, int64_t b_end,
    Contact *found,
) noexcept nogil:
    cdef int64_t start, stop, lead, count = 0
    while a < a_end and b < b_end:
        lead = spans[2 * a + 1] - spans[2 * b + 1]
        start, stop = max(spans[2 * a], spans[2 * b]), spans[2 * b + 1] + (lead & lead >> 63)
        found[count] = Contact(values[a], values[b], start, stop)
        count += (start < stop) & (values[a] != values[b])
        a, b = a - (lead - 1 >> 63), b + 1 + (lead >> 63)
    return count


def add_lines(
    const int64_t[::1] offsets, const int64_t[:, ::1] spans, const int64_t[::1] values,
    const int64_t[:, ::1] pairs, const int64_t[::1] line_places, int64_t column_step,
    int axis, int64_t period,
    const double[::1] line_sizes, const double[::1] column_sums,
    int64_t[:, ::1] rows, int64_t room,
):
    """Add the contacts between pairs of lines, for as long as `room` new rows are sure to do.

    Returns how many pairs are done, and how many rows are new. A pixel's flat index is its line's
    place and so many `column_step`s. On axis 2 a line is paired with itself, and its ends meet if
    `period` is its length. Unless the sizes are None, a side's is that of its later line times that
    of its column, of which `column_sums` has the running total.
    """
    cdef Table table = table_of(rows)
    cdef int64_t[:, ::1] buffer = np.empty((2 * np.diff(offsets).max() + 1, 4), np.int64)
    cdef Contact *found = <Contact *>&buffer[0, 0]
    cdef int64_t done = 0, a, b, i, count, place, back, seam
    cdef int64_t before, after, start, stop, rising, low
    cdef double size
    cdef bint sized = line_sizes is not None
    cdef Row *row
    with nogil:
        while done < pairs.shape[0]:
            a, b = pairs[done, 0], pairs[done, 1]
            if axis == 2:
                count = along_line(
                    &spans[0, 0], &values[0], offsets[b], offsets[b + 1], period, found
                )
            else:
                count = between_lines(
                    &spans[0, 0], &values[0],
                    offsets[a], offsets[a + 1], offsets[b], offsets[b + 1], found,
                )
            if table.used + count > room:
                break
            back = line_places[a] - line_places[b] if axis < 2 else -column_step
            seam = column_step * (period - 1) if axis == 2 else back
            place, size = line_places[b], line_sizes[b] if sized else 0
            for i in range(count):
                before, after, start, stop = (
                    found[i].before, found[i].after, found[i].start, found[i].stop
                )
                rising = -<int64_t>(before < after)  # A mask, as a branch would be mispredicted.
                low = after ^ ((before ^ after) & rising)
                row = row_of(
                    &table, low, low ^ before ^ after,
                    place + column_step * start + ((back if start else seam) & rising),
                )
                row.sides[axis] += stop - start
                if sized:
                    row.size += size * (column_sums[stop] - column_sums[start])
            done += 1
    return done, table.used
