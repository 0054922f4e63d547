"""Some lines of a mask as runs that can be added to, and whether two pixels are joined nearby.

Each run is of a numbered *kind*, such as a class. Runs of different kinds may overlap.
"""

cimport cython
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free, llabs, malloc
from libc.string cimport memcpy, memmove

from skerry._kernels.common cimport reserve


@cython.final
cdef class RunSets:
    def __init__(
        self, Grid grid, int64_t reach, int64_t first, const int64_t[::1] offsets,
        int64_t[:, ::1] table,
    ):
        """Line `first + i` has the rows `offsets[i]:offsets[i + 1]` of `table`, in order.

        A row is `kind << 32 | start`, `kind << 32 | stop` and 0. Neighbours differ on at most
        `reach` axes.
        """
        cdef int64_t i
        self.grid, self.ruler, self.reach, self.table = grid, &grid.ruler, reach, table
        self.lines = <Line *>calloc(offsets.shape[0], sizeof(Line))
        if self.lines == NULL:
            raise MemoryError
        self.first, self.count = first, offsets.shape[0] - 1
        for i in range(self.count):
            if offsets[i + 1] > offsets[i]:
                self.lines[i].runs = <Run *>&table[offsets[i], 0]
                self.lines[i].count = offsets[i + 1] - offsets[i]

    def __dealloc__(self):
        cdef int64_t i
        for i in range(self.count):
            if self.lines[i].capacity:
                free(self.lines[i].runs)
        free(self.lines)
        free(self.queues[0].items)
        free(self.queues[1].items)

    cdef bint holds(self, int64_t kind, Pixel pixel) noexcept nogil:
        cdef Line *line = self.line(pixel.at[0], pixel.at[1])
        cdef int64_t key = (kind << 32) + self.wrapped(pixel.at[2], 2)
        cdef Run *run = run_from(line, key)
        return run < line.runs + line.count and run.start <= key

    cdef int add(self, int64_t kind, Pixel pixel) except -1 nogil:
        """Add a pixel of a kind, and tell whether it is new."""
        cdef Line *line = self.line(pixel.at[0], pixel.at[1])
        cdef int64_t key = (kind << 32) + self.wrapped(pixel.at[2], 2)
        cdef Run *run = run_from(line, key)
        cdef int64_t at = run - line.runs, later = line.count - at
        if line == &self.nothing or (later and run.start <= key):
            return False
        if at and (run - 1).stop == key:
            (run - 1).stop += 1
            if later and run.start == key + 1:
                (run - 1).stop, line.count = run.stop, line.count - 1
                memmove(run, run + 1, (later - 1) * sizeof(Run))
        elif later and run.start == key + 1:
            run.start = key
        else:
            if line.count >= line.capacity:
                grow(line)
            run, line.count = line.runs + at, line.count + 1
            memmove(run + 1, run, later * sizeof(Run))
            run.start, run.stop, run.seen[0], run.seen[1] = key, key + 1, 0, 0
        return True

    def draw(self, const int64_t[:, ::1] pixels):
        """Add rows of `kind, plane, row, col`."""
        cdef int64_t i
        for i in range(pixels.shape[0]):
            self.add(pixels[i, 0], (<const Pixel *>&pixels[i, 1])[0])

    cdef bint facing(self, int64_t kind, Pixel a, Pixel b) noexcept nogil:
        """Whether the least box that holds two pixels of a kind holds no other."""
        cdef int64_t width = self.ruler.sides[2], left = self.wrapped(min(a.at[2], b.at[2]), 2)
        cdef int64_t cols = llabs(b.at[2] - a.at[2]) + 1, found = 0, plane, row, start, stop, _
        cdef int64_t down = 1 if b.at[1] > a.at[1] else -1
        cdef Line *line
        cdef Run *run
        for plane in range(min(a.at[0], b.at[0]), max(a.at[0], b.at[0]) + 1):
            for row in range(llabs(b.at[1] - a.at[1]) + 1):
                line, start = self.line(plane, a.at[1] + down * row), (kind << 32) + left
                stop = start + min(cols, width - left)
                for _ in range(1 + (left + cols > width)):
                    run = run_from(line, start)
                    while run < line.runs + line.count and run.start < stop:
                        found, run = found + min(run.stop, stop) - max(run.start, start), run + 1
                    start, stop = kind << 32, (kind << 32) + left + cols - width
                if found > 2:
                    return False
        return True

    cdef int touch(
        self, int side, int64_t kind, int64_t plane, int64_t row, int64_t start, int64_t stop
    ) except -1 nogil:
        """Queue the runs in these columns of the window, and tell if the other side has one."""
        cdef Line *line = self.line(plane, row)
        cdef int64_t part, low, high, base = kind << 32, width = self.ruler.sides[2]
        cdef int64_t *item
        cdef Run *run
        for part in range(1 + (self.low[2] + self.extent[2] > width)):
            low = 0 if part else self.low[2]
            high = min(self.low[2] + self.extent[2] - part * width, width)
            if max(start, low) >= min(stop, high):
                continue
            run = run_from(line, base + max(start, low))
            while run < line.runs + line.count and run.start < base + min(stop, high):
                if run.seen[part] == self.floods + 1 - side:
                    return True
                if run.seen[part] != self.floods + side:
                    run.seen[part] = self.floods + side
                    reserve(&self.queues[side], self.queued[side] + 4)
                    item = self.queues[side].items + self.queued[side]
                    item[0], item[1] = plane, row
                    item[2], item[3] = max(run.start - base, low), min(run.stop - base, high)
                    self.queued[side] += 4
                run += 1
        return False

    cdef int joined(
        self, int64_t kind, int64_t kinds, Pixel a, Pixel b, const int64_t *margins
    ) except -1 nogil:
        """Whether so many kinds, from `kind` on, join two pixels within these margins of them."""
        cdef int64_t taken[2]
        cdef int64_t low, high, planes, rows, plane, row, start, stop, spare, own
        cdef int64_t width = self.ruler.sides[2], thick = self.ruler.sides[0] > 1
        cdef int axis, side = 0
        cdef int64_t *item
        for axis in range(3):
            low = min(a.at[axis], b.at[axis]) - margins[axis]
            high = max(a.at[axis], b.at[axis]) + margins[axis] + 1
            if not self.ruler.periods[axis]:
                low, high = max(low, 0), min(high, self.ruler.sides[axis])
            elif high - low >= self.ruler.sides[axis]:
                low, high = 0, self.ruler.sides[axis]
            self.low[axis], self.extent[axis] = self.wrapped(low, axis), high - low
            a.at[axis], b.at[axis] = self.wrapped(a.at[axis], axis), self.wrapped(b.at[axis], axis)
        self.floods += 2
        taken[0] = taken[1] = self.queued[0] = self.queued[1] = 0
        self.touch(0, kind, a.at[0], a.at[1], a.at[2], a.at[2] + 1)
        if self.touch(1, kind, b.at[0], b.at[1], b.at[2], b.at[2] + 1):
            return True
        while taken[0] < self.queued[0] and taken[1] < self.queued[1]:
            # The side with less left to visit goes on, as it may be about to run out.
            side = self.queued[1] - taken[1] < self.queued[0] - taken[0]
            for planes in range(-thick, thick + 1):
                for rows in range(-1, 2):
                    if not (planes or rows or kinds > 1 or self.ruler.periods[2]):
                        continue
                    item = self.queues[side].items + taken[side]
                    spare = min(self.reach - (planes != 0) - (rows != 0), 1)
                    plane, row = self.wrapped(item[0] + planes, 0), self.wrapped(item[1] + rows, 1)
                    if spare < 0 or not (in_window(self, plane, 0) and in_window(self, row, 1)):
                        continue
                    start, stop = item[2] - spare, item[3] + spare
                    for own in range(kind, kind + kinds):
                        if planes or rows or kinds > 1:
                            if self.touch(side, own, plane, row, start, stop):
                                return True
                        if self.ruler.periods[2] and (
                            (start < 0 and self.touch(side, own, plane, row, width - 1, width))
                            or (stop > width and self.touch(side, own, plane, row, 0, 1))
                        ):
                            return True
            taken[side] += 4
        return False


cdef inline bint in_window(RunSets sets, int64_t x, int axis) noexcept nogil:
    return x >= 0 and 0 <= sets.wrapped(x - sets.low[axis], axis) < sets.extent[axis]


cdef int grow(Line *line) except -1 nogil:
    cdef int64_t capacity = line.count + line.count // 4 + 4
    cdef Run *runs = <Run *>malloc(capacity * sizeof(Run))
    if runs == NULL:
        with gil:
            raise MemoryError
    if line.count:
        memcpy(runs, line.runs, line.count * sizeof(Run))
    if line.capacity:
        free(line.runs)
    line.runs, line.capacity = runs, capacity
    return 0
