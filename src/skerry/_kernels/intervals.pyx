"""Sets of integers as sorted, half-open intervals that do not touch. Each row is one."""

from libc.stdint cimport int32_t, int64_t

from skerry._kernels.common cimport join


def unroll(
    const int64_t[::1] offsets, const int64_t[:, ::1] spans, const int32_t[::1] labels,
    const int64_t[::1] groups, const int64_t[::1] line_starts, int64_t stride,
    int64_t[::1] places, int64_t[:, ::1] out,
):
    """Write each run as an interval from `stride * group + line_starts[line]`, and count them.

    A run's group is that of its label, and it is left out if that is negative. `places` is zeros,
    two more than the groups.
    """
    cdef int64_t line, run, group, place, base
    with nogil:
        for run in range(labels.shape[0]):
            group = groups[labels[run]]
            places[group + 2] += group >= 0
        for group in range(2, places.shape[0]):
            places[group] += places[group - 1]
        for line in range(offsets.shape[0] - 1):
            for run in range(offsets[line], offsets[line + 1]):
                group = groups[labels[run]]
                if group >= 0:
                    place, base = places[group + 1], stride * group + line_starts[line]
                    out[place, 0], out[place, 1] = base + spans[run, 0], base + spans[run, 1]
                    places[group + 1] = place + 1
    return places[places.shape[0] - 1]


def intersect(
    const int64_t[:, ::1] first, const int64_t[:, ::1] second, int64_t shift, int64_t[:, ::1] out
):
    """Write what `first` shares with `second + shift`, and count it. `out` has room for both."""
    if not (first.shape[0] and second.shape[0]):
        return 0
    cdef const int64_t *a = &first[0, 0]
    cdef const int64_t *b = &second[0, 0]
    cdef const int64_t *a_end = a + 2 * first.shape[0]
    cdef const int64_t *b_end = b + 2 * second.shape[0]
    cdef int64_t *found = &out[0, 0]
    cdef int64_t start, stop, lead, count = 0
    with nogil:
        while a < a_end and b < b_end:
            lead = a[1] - shift - b[1]  # Its sign makes masks, as a branch would be mispredicted.
            start, stop = max(a[0], b[0] + shift), b[1] + shift + (lead & lead >> 63)
            found[2 * count], found[2 * count + 1] = start, stop
            count += start < stop
            a += 2 & lead - 1 >> 63
            b += 2 & ~lead >> 63
    return count


def join_overlaps(
    const int64_t[:, ::1] intervals, int64_t shift, int64_t slack,
    const int64_t[::1] moved_nodes, const int64_t[::1] nodes, int64_t[::1] parent,
):
    """Join the node of each interval to those of the ones that it meets when moved by `shift`.

    With a `slack` of 1 they meet end to end too. A negative node is joined to nothing.
    """
    cdef int64_t a = 0, b = 0, a_stop, b_stop, start, count = intervals.shape[0]
    with nogil:
        while a < count and b < count:
            start = max(intervals[a, 0] + shift, intervals[b, 0])
            a_stop, b_stop = intervals[a, 1] + shift, intervals[b, 1]
            if (
                (start < min(a_stop, b_stop) + slack) & (moved_nodes[a] != nodes[b])
                & ((moved_nodes[a] | nodes[b]) >= 0)
            ):
                join(&parent[0], moved_nodes[a], nodes[b])
            a, b = a + (a_stop <= b_stop), b + (b_stop <= a_stop)
