from libc.stdint cimport int64_t


cdef inline int64_t first_past(
    const int64_t *spans, int64_t run, int64_t stop, int64_t col
) noexcept nogil:
    """Of the sorted runs from `run` to `stop`, the first that ends after `col`, or else `stop`."""
    cdef int64_t half, count = stop - run
    while count > 1:
        half = count >> 1
        run += half if spans[2 * (run + half) - 1] <= col else 0
        count -= half
    return run + (count == 1 and spans[2 * run + 1] <= col)


cdef inline int64_t run_at(
    const int64_t *offsets, const int64_t *spans, int64_t line, int64_t col
) noexcept nogil:
    """The run that holds a pixel, or -1."""
    cdef int64_t run = first_past(spans, offsets[line], offsets[line + 1], col)
    return run if run < offsets[line + 1] and spans[2 * run] <= col else -1
