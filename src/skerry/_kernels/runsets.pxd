cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from skerry._kernels.common cimport Vector
from skerry._kernels.nearby cimport Grid, Ruler

cdef enum:
    NEAR = 100  # Columns.


cdef struct Run:
    int64_t start, stop  # Columns, with the kind in the high 32 bits.
    int32_t seen[2]  # By which side of which flood, in each part of a window across a seam.


cdef struct Line:
    Run *runs
    int32_t count, capacity  # Without a capacity, the runs belong to the table that was given.
    int64_t last_key, last_found  # A search starts from the last, if that was near.


cdef struct Pixel:
    int64_t at[3]  # Round a periodic axis these may lie outside the mask.


@cython.final
cdef class RunSets:
    cdef Grid grid
    cdef const Ruler *ruler
    cdef int64_t[:, ::1] table
    cdef Line *lines
    cdef Line nothing
    cdef int64_t first, count, reach, floods
    cdef int64_t low[3]
    cdef int64_t extent[3]
    cdef Vector queues[2]
    cdef int64_t queued[2]

    cdef inline int64_t wrapped(self, int64_t x, int axis) noexcept nogil:
        """A coordinate in the mask, or -1 if it is beyond an edge."""
        cdef int64_t side = self.ruler.sides[axis]
        if 0 <= x < side:
            return x
        return (x % side + side) % side if self.ruler.periods[axis] else -1

    cdef inline Line *line(self, int64_t plane, int64_t row) noexcept nogil:
        plane, row = self.wrapped(plane, 0), self.wrapped(row, 1)
        cdef int64_t i = plane * self.ruler.sides[1] + row - self.first
        return self.lines + i if min(plane, row) >= 0 and 0 <= i < self.count else &self.nothing

    cdef bint holds(self, int64_t kind, Pixel pixel) noexcept nogil
    cdef int add(self, int64_t kind, Pixel pixel) except -1 nogil
    cdef bint facing(self, int64_t kind, Pixel a, Pixel b) noexcept nogil
    cdef int touch(
        self, int side, int64_t kind, int64_t plane, int64_t row, int64_t start, int64_t stop
    ) except -1 nogil
    cdef int joined(
        self, int64_t kind, int64_t kinds, Pixel a, Pixel b, const int64_t *margins
    ) except -1 nogil


cdef inline Run *run_from(Line *line, int64_t key) noexcept nogil:
    """The first run that holds a kind's column or lies beyond it, or the end of the line."""
    cdef Run *run = line.runs + line.last_found
    cdef int64_t half, count = line.count
    if <uint64_t>(key - line.last_key + NEAR) <= 2 * NEAR and line.last_found <= count:
        while run > line.runs and (run - 1).stop > key:
            run -= 1
    else:
        run = line.runs
        while count > 1:
            half = count >> 1
            run += half * (run[half - 1].stop <= key)
            count -= half
    while run < line.runs + line.count and run.stop <= key:
        run += 1
    line.last_key, line.last_found = key, run - line.runs
    return run
