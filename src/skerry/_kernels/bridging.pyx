"""Bridging pairs of pixels in turn, unless they are by then joined nearby.

Runs of kind 0 are walls, which no bridge crosses. A class has an even kind, and the odd kind after
it holds the bridges that walls prevented, so that each such place is counted once.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, llabs
from libc.string cimport memset

from skerry._kernels.common cimport Vector, reserve
from skerry._kernels.detours cimport FREE, GOAL, OWN, WALL, Detours
from skerry._kernels.pairs cimport table
from skerry._kernels.runsets cimport Line, Pixel, Run, RunSets, run_from

cdef enum:
    SKIPPED, BRIDGED, WAITING  # What becomes of a pair.
    WALLS = 0
    CELL_BITS = 6  # The frontier has an item for each 64 columns.


cdef struct Sizes:  # In pixels along each axis.
    int64_t nearby[3]
    int64_t detour[3]
    int64_t brush[3]


@cython.final
cdef class Bridges:
    """`sizes` has the rows of a `Sizes` for each place on the axis `latitude`, or just once.

    With `exclusive`, each bridge is a wall to the other classes. `blocked` counts the places left
    open, and falls again if one is bridged after all.
    """

    cdef RunSets runs
    cdef Detours detours
    cdef const int64_t[:, :, ::1] sizes
    cdef int latitude
    cdef bint walled, exclusive
    cdef Vector path, log, cells
    cdef int64_t length, logged, kind, pair, end
    cdef readonly int64_t blocked

    def __init__(self, runs, steps, sizes, *, latitude, walled, exclusive, blocked):
        self.runs, self.detours, self.sizes, self.latitude = runs, Detours(steps), sizes, latitude
        self.walled, self.exclusive, self.blocked = walled, exclusive, blocked

    def __dealloc__(self):
        free(self.path.items)
        free(self.log.items)
        free(self.cells.items)

    def decide(
        self, const int64_t[:, ::1] pairs, const int64_t[::1] kinds, int axis,
        int64_t[::1] frontier, uint8_t[::1] outcomes,
    ):
        """Take the rows of `FacingPairs` in order, and return the pixels that were drawn.

        Those are rows of kind, plane, row, col, pair, and which end of the pair is the nearer. A
        pair waits if what decides it reaches the `frontier` on `axis`, which it then pulls back.
        """
        cdef Pixel a, b
        cdef const Sizes *sizes
        cdef int latitude = self.latitude
        cdef int64_t pair
        with nogil:
            for pair in range(pairs.shape[0]):
                a, b = (<const Pixel *>&pairs[pair, 1])[0], (<const Pixel *>&pairs[pair, 4])[0]
                sizes = <const Sizes *>&self.sizes[a.at[latitude] if latitude else 0, 0, 0]
                self.pair, self.kind = pair, kinds[pair]
                if frontier.shape[0] and self.waits(a, b, sizes, axis, &frontier[0]):
                    outcomes[pair] = WAITING
                elif not self.runs.joined(self.kind, 1, a, b, sizes.nearby):
                    outcomes[pair] = BRIDGED if self.bridge(a, b, sizes) else SKIPPED
        return table(&self.log, self.logged, 6)

    cdef bint waits(
        self, Pixel a, Pixel b, const Sizes *sizes, int axis, int64_t *frontier
    ) noexcept nogil:
        cdef int64_t width = self.runs.ruler.sides[2], cell, pulling, turn
        cdef int64_t along = 2 * (sizes.nearby[axis] + sizes.brush[axis])
        cdef int64_t across = min(2 * (sizes.nearby[2] + sizes.brush[2]), width)
        cdef int64_t left = min(a.at[2], b.at[2]) - across, right = max(a.at[2], b.at[2]) + across
        cdef int64_t seams = self.runs.ruler.periods[2] > 0
        cdef bint waits = False
        for pulling in range(2):
            for turn in range(-seams, seams + 1):
                for cell in range(
                    max(left + turn * width, 0) >> CELL_BITS,
                    (min(right + turn * width, width - 1) >> CELL_BITS) + 1,
                ):
                    if pulling:
                        frontier[cell] = min(frontier[cell], min(a.at[axis], b.at[axis]) - along)
                    waits |= max(a.at[axis], b.at[axis]) + along >= frontier[cell]
            if not waits:
                break
        return waits

    cdef int bridge(self, Pixel a, Pixel b, const Sizes *sizes) except -1 nogil:
        cdef Pixel p = a, q = b
        cdef Pixel *path
        cdef int64_t i
        cdef bint counted = self.blocked and self.runs.joined(self.kind, 2, a, b, sizes.nearby)
        if not (
            (self.centre(&p, &q, sizes) and self.straight(p, q))
            or self.straight(a, b)
            or self.detour(a, b, sizes.detour)
        ):
            self.blocked += not counted
            for i in range(0 if counted else self.length):
                self.put(self.kind + 1, (<Pixel *>self.path.items)[i])
            return False
        self.blocked -= counted
        path = <Pixel *>self.path.items
        for i in range(self.length):
            self.end = 2 * i >= self.length
            self.brush(path[i], 0, sizes.brush)
        return True

    cdef int centre(self, Pixel *a, Pixel *b, const Sizes *sizes) except -1 nogil:
        """Slide a pair to the middle of two parallel edges, and tell whether it moved."""
        cdef int64_t way, _, total, moved = 0
        cdef Pixel p, q
        cdef int axis
        for axis in range(3):
            if a.at[axis] != b.at[axis] or 0 < self.latitude == axis:
                continue
            total = 0
            for way in range(-1, 2, 2):
                p, q = a[0], b[0]
                for _ in range(2 * sizes.nearby[axis] + sizes.brush[axis] - 1):
                    p.at[axis] = q.at[axis] = p.at[axis] + way
                    if not (
                        self.runs.holds(self.kind, p)
                        and self.runs.holds(self.kind, q)
                        and self.runs.facing(self.kind, p, q)
                    ):
                        break
                    total += way
            a.at[axis] = b.at[axis] = a.at[axis] + (total >> 1)
            moved |= total >> 1
        return moved != 0

    cdef inline bint is_open(self, Pixel pixel) noexcept nogil:
        if self.walled and self.runs.holds(WALLS, pixel):
            return self.runs.holds(self.kind, pixel)
        return True

    cdef int straight(self, Pixel a, Pixel b) except -1 nogil:
        """Make `path` a straight line, and tell whether it crosses no wall."""
        cdef double due[3]  # The share of the way at which each axis takes its next step.
        cdef double every[3]
        cdef double soon = 0
        cdef bint clear = True
        cdef int axis, first, turn, moved
        for axis in range(3):
            every[axis] = 1.0 / llabs(b.at[axis] - a.at[axis]) if a.at[axis] != b.at[axis] else 4
            due[axis] = every[axis] / 2
        self.length = 0
        while True:
            reserve(&self.path, 3 * (self.length + 1))
            (<Pixel *>self.path.items)[self.length], self.length = a, self.length + 1
            clear, moved = clear and self.is_open(a), 0
            for turn in range(self.runs.reach):
                first = -1
                for axis in range(3):
                    if a.at[axis] != b.at[axis] and not moved >> axis & 1:
                        first = axis if first < 0 or due[axis] < due[first] else first
                if first < 0 or (turn and due[first] > soon):
                    break
                soon = soon if turn else due[first] + every[first] / 2
                a.at[first] += 1 if b.at[first] > a.at[first] else -1
                due[first], moved = due[first] + every[first], moved | 1 << first
            if not moved:
                return clear

    cdef int detour(self, Pixel a, Pixel b, const int64_t *margins) except -1 nogil:
        """Make `path` the shortest way round the walls within these margins, if there is one."""
        cdef int64_t low[3]
        cdef int64_t sides[3]
        cdef int64_t i, high, cell, length, start = 0, goal = 0, plane, row
        cdef uint8_t *cells
        cdef Pixel *path
        cdef int axis
        for axis in range(3):  # The window has a wall round it.
            low[axis] = min(a.at[axis], b.at[axis]) - margins[axis]
            high = max(a.at[axis], b.at[axis]) + margins[axis] + 1
            if not self.runs.ruler.periods[axis]:
                low[axis], high = max(low[axis], 0), min(high, self.runs.ruler.sides[axis])
            low[axis], sides[axis] = low[axis] - 1, high - low[axis] + 2
            start = start * sides[axis] + a.at[axis] - low[axis]
            goal = goal * sides[axis] + b.at[axis] - low[axis]
        reserve(&self.cells, sides[0] * sides[1] * sides[2] // 8 + 1)
        cells = <uint8_t *>self.cells.items
        memset(cells, WALL, sides[0] * sides[1] * sides[2])
        for plane in range(1, sides[0] - 1):
            for row in range(1, sides[1] - 1):
                self.paint(
                    self.runs.line(low[0] + plane, low[1] + row),
                    cells + (plane * sides[1] + row) * sides[2] + 1, low[2] + 1, sides[2] - 2,
                )
        cells[goal] = GOAL
        length = self.detours.find(cells, sides, &start, 1)
        if length:
            reserve(&self.path, 3 * length)
            path, self.length = <Pixel *>self.path.items, length
            for i in range(length):
                cell = self.detours.route.items[length - 1 - i]
                for axis in range(2, -1, -1):
                    path[i].at[axis], cell = low[axis] + cell % sides[axis], cell // sides[axis]
        return length > 0

    cdef void paint(self, Line *line, uint8_t *cells, int64_t left, int64_t cols) noexcept nogil:
        """Write the cells of so many columns of a line."""
        cdef int64_t own, start, stop, first, count
        cdef Run *run
        memset(cells, FREE, cols)
        while cols:
            first = self.runs.wrapped(left, 2)
            count = min(cols, self.runs.ruler.sides[2] - first)
            for own in range(2):
                start = (own * self.kind << 32) + first
                run = run_from(line, start)
                while run < line.runs + line.count and run.start < start + count:
                    stop = min(run.stop - start, count)
                    memset(
                        cells + max(run.start - start, 0), OWN if own else WALL,
                        stop - max(run.start - start, 0),
                    )
                    run += 1
            cells, left, cols = cells + count, left + count, cols - count

    cdef int brush(self, Pixel pixel, int axis, const int64_t *size) except -1 nogil:
        """Fill the box round a pixel, outwards along each axis in turn as far as the walls."""
        if axis == 3:
            if self.put(self.kind, pixel) and self.exclusive:
                self.put(WALLS, pixel)
            return 0
        cdef int64_t middle = pixel.at[axis], low = middle - (size[axis] - 1) // 2
        if not self.runs.ruler.periods[axis]:
            low = min(max(low, 0), self.runs.ruler.sides[axis] - size[axis])
        while pixel.at[axis] < low + size[axis] and self.is_open(pixel):
            self.brush(pixel, axis + 1, size)
            pixel.at[axis] += 1
        pixel.at[axis] = middle - 1
        while pixel.at[axis] >= low and self.is_open(pixel):
            self.brush(pixel, axis + 1, size)
            pixel.at[axis] -= 1
        return 0

    cdef int put(self, int64_t kind, Pixel pixel) except -1 nogil:
        cdef int64_t *row
        cdef int axis
        if not self.runs.add(kind, pixel):
            return False
        reserve(&self.log, 6 * (self.logged + 1))
        row, self.logged = self.log.items + 6 * self.logged, self.logged + 1
        row[0], row[4], row[5] = kind, self.pair, self.end
        for axis in range(3):
            row[1 + axis] = self.runs.wrapped(pixel.at[axis], axis)
        return True
