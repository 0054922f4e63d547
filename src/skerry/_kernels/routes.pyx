"""A* over the pixels of a mask, in small *bricks* that are made as the search reaches them.

A brick has a byte for each pixel, with the step that led to it. It has their costs only while some
of its pixels are open. A pixel's *total* is its cost and the estimate of what is left. Steps cost
whole numbers up to `LONGEST_STEP`, so ties are exact, and the totals of open pixels lie so close
together that the low 32 bits of a cost are enough. An image is a volume of one plane.
"""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, llabs, malloc
from libc.string cimport memset

from skerry._kernels.common cimport Vector, reserve
from skerry._kernels.heaps cimport RadixHeap, pop, push
from skerry._kernels.lines cimport first_past


LONGEST_STEP, LEAST_GRAIN = 2**26, 22

cdef enum:
    UNSEEN = 26  # Below this, a pixel's byte is the number of a step.
    START = 27
    FAR = 1 << 28
    CLOSED = 128  # Background is closed from the first.
    CHAINS = 1 << 17
    BAND = 28  # As a power of two: four of the longest steps.
    COST_BITS = 34

cdef uint32_t NO_COSTS[1]  # To read for a pixel that has no cost, which spares a branch.


cdef struct Step:
    uint8_t z, y, x  # Each 0, 1 or 2, for back, none and forth.
    uint8_t number


cdef struct Brick:
    int64_t corner[3]
    int32_t number, open
    uint32_t *costs
    int64_t *classes
    Brick *chained  # The next with the same hash.
    Brick *around[27]  # NULL until it is known.


cdef inline uint8_t *states(Brick *brick) noexcept:
    """A brick's bytes follow it, so that both can be fetched from memory at once."""
    return <uint8_t *>(brick + 1)


cdef void *allocated(void *memory) except NULL:
    if memory == NULL:
        raise MemoryError
    return memory


@cython.final
cdef class RouteSearch:
    """A search for the nearest pixel that has the coordinates of `goal`, where those are not -1.

    `costs` has a row for each row of the mask, or one for all. `runs_of(corner)` gives the offsets,
    spans, classes, corner and rows of a window that holds the brick there.

    What is left to go is at least the root of `by_row[row, 0] + by_row[row, 1] * by_col[col]`.
    Without those tables it is at least the cost of the way through open space, where
    `by_axes[bits]` is that of a step along some axes at once.
    """

    cdef object runs_of
    cdef Brick **chains
    cdef const int64_t[:, ::1] steps, costs
    cdef const double[:, ::1] by_row
    cdef const double[::1] by_col
    cdef int64_t shape[3]
    cdef int64_t shifts[3]
    cdef int64_t sides[3]
    cdef int64_t goal[3]
    cdef int64_t by_axes[8]
    cdef bint wraps[3]
    cdef bint is_tabled
    cdef int face_axis  # The one axis on which the goal has a coordinate, or else -1.
    cdef Step onward[START + 1][26]
    cdef int64_t onward_counts[START + 1]
    cdef Vector bricks
    cdef RadixHeap heap  # Of a brick's number, from 1, with a place in it.
    cdef int64_t codes[3][32][3]
    cdef int64_t nearest[3]
    cdef int64_t best, base, grain, volume, count, brick_bytes
    cdef readonly int64_t settled

    def __init__(self, runs_of, shape, wraps, shifts, steps, costs, goal, by_axes, by_row, by_col):
        self.runs_of, self.steps, self.costs = runs_of, steps, costs
        self.chains = <Brick **>allocated(calloc(CHAINS, sizeof(Brick *)))
        self.shape, self.wraps, self.shifts, self.goal = shape, wraps, shifts, goal
        self.sides, self.volume = [1 << shift for shift in shifts], 1 << sum(shifts)
        self.by_axes, self.by_row, self.by_col = by_axes, by_row, by_col
        self.is_tabled, axes = by_row is not None, np.flatnonzero(np.array(goal) >= 0)
        self.face_axis, most = axes[0] if len(axes) == 1 else -1, np.abs(steps).sum(axis=1).max()
        self.best = -1
        for axis in range(3):
            for place, way in np.ndindex(self.sides[axis], 3):
                self.codes[axis][place][way] = self.code(axis, place, way, place + way - 1)
        for state in range(START + 1):
            # A neighbour of the pixel before is reached more cheaply from there.
            both = np.abs(steps + steps[state]) if state < len(steps) else np.abs(steps) + 2
            for number in np.flatnonzero((both.max(axis=1) > 1) | (both.sum(axis=1) > most)):
                z, y, x = steps[number] + 1
                self.onward[state][self.onward_counts[state]] = Step(z, y, x, number)
                self.onward_counts[state] += 1

    def __dealloc__(self):
        cdef Brick *brick
        for number in range(1, self.count + 1):
            brick = <Brick *>self.bricks.items[number]
            free(brick.costs)
            free(brick.classes)
            free(brick)
        free(self.bricks.items)
        free(self.chains)
        for number in range(64):
            free(self.heap.buckets[number].items)

    @property
    def bytes(self):
        return self.brick_bytes + 8 * sum([self.heap.buckets[i].capacity for i in range(64)])

    def allow(self, const int64_t[:, ::1] pixels):
        """Let the route pass through these pixels, whatever they are."""
        cdef int64_t i, node
        for i in range(pixels.shape[0]):
            node = self.node_at(&pixels[i, 0])
            states(self.brick(node))[<uint32_t>node] = UNSEEN

    def start(self, const int64_t[:, ::1] pixels):
        """Start from those of these pixels that are foreground. Call it only before `run`."""
        cdef int64_t i, node
        for i in range(pixels.shape[0]):
            node = self.node_at(&pixels[i, 0])
            if states(self.brick(node))[<uint32_t>node] == UNSEEN:
                total = self.estimate(pixels[i, 0], pixels[i, 1], pixels[i, 2])
                self.reach(self.brick(node), <uint32_t>node, START, 0, total)

    def sweep(self, int grain):
        """From now on, settle a band of totals at a time, in order of cost. No step is below
        `2**grain`.

        The pixels before a pixel on its route are in an earlier band, or cost a step less, so they
        still come first. But the search then goes as a front, which stays in the cache.
        """
        cdef int64_t node, cost, total
        cdef int64_t pixel[3]
        cdef Brick *brick
        self.base, entries = self.heap.least, []
        while (node := pop(&self.heap)):
            entries.append((self.heap.least, node))
        self.grain, self.heap.least = grain, 0
        for total, node in entries:
            if not states(brick := self.brick(node))[<uint32_t>node] & CLOSED:
                self.locate(brick, <uint32_t>node, pixel)
                cost = total - self.estimate(pixel[0], pixel[1], pixel[2])
                push(&self.heap, self.key(cost, total), node)

    def run(self, int64_t pixels):
        """Settle up to so many more pixels, and tell whether the search is over."""
        cdef int64_t stop = self.settled + pixels, node
        cdef Brick *brick
        while self.settled < stop:
            if self.best >= 0 and not (self.grain and self.heap.sizes[0]):
                return True
            if (node := pop(&self.heap)) == 0:
                return True
            if not states(brick := self.brick(node))[<uint32_t>node] & CLOSED:
                self.settle(brick, <uint32_t>node)
        return False

    def route(self):
        """The pixels from a start to the nearest goal, or None."""
        cdef int64_t node, axis, step
        cdef int64_t pixel[3]
        pixel, pixels = self.nearest, []
        while self.best >= 0:
            pixels += pixel[0], pixel[1], pixel[2]
            node = self.node_at(pixel)
            if (step := states(self.brick(node))[<uint32_t>node] - CLOSED) == START:
                return np.array(pixels, np.int64).reshape(-1, 3)[::-1]
            for axis in range(3):
                pixel[axis] += self.shape[axis] - self.steps[step, axis]
                pixel[axis] %= self.shape[axis]

    cdef inline int settle(self, Brick *brick, int64_t own) except -1:
        """Close a pixel, and reach its neighbours."""
        cdef int64_t axis, way, i, j, inner, code, count = 0, cost, total
        cdef int64_t pixel[3]
        cdef int64_t at[3][3]
        cdef int64_t at_edge[3][3]
        cdef const int64_t *codes[3]
        cdef int64_t nearer[26]
        cdef const Step *step
        cdef const uint32_t *known
        cdef Brick *other
        cdef uint8_t state = states(brick)[own]
        states(brick)[own] |= CLOSED
        self.settled += 1
        self.locate(brick, own, pixel)
        for axis in range(3):
            i = pixel[axis]
            at[axis][0], at[axis][1], at[axis][2] = i - 1, i, i + 1
            codes[axis] = self.codes[axis][i & self.sides[axis] - 1]
            if (i == 0 or i == self.shape[axis] - 1) and self.sides[axis] > 1:
                for way in range(3):
                    at_edge[axis][way] = codes[axis][way]
                    if not 0 <= (j := at[axis][way]) < self.shape[axis]:
                        j = at[axis][way] = self.shape[axis] - 1 if j < 0 else 0
                        code = self.code(axis, i, way, j)
                        at_edge[axis][way] = code if self.wraps[axis] else -FAR
                codes[axis] = at_edge[axis]
        cdef int64_t left = self.estimate(pixel[0], pixel[1], pixel[2])
        total = self.heap.least  # The pixel's own is near it, or near the start of its band.
        if self.grain:
            total = self.base + (total >> COST_BITS << BAND)
        cdef int64_t spent = total + <int32_t>(brick.costs[own] + left - total) - left
        if left == 0 and all([self.goal[i] in (-1, pixel[i]) for i in range(3)]):
            if self.best < 0 or spent < self.best:
                self.best, self.nearest = spent, pixel
            return 0
        cdef const int64_t *costs = &self.costs[pixel[1] if self.costs.shape[0] > 1 else 0, 0]
        for i in range(self.onward_counts[state]):
            step = &self.onward[state][i]
            if (code := codes[0][step.z] + codes[1][step.y] + codes[2][step.x]) < 0:
                continue
            if (other := brick.around[code >> 16]) == NULL:
                other = self.brick_at(at[0][step.z], at[1][step.y], at[2][step.x])
                brick.around[code >> 16] = other
            inner, nearer[count] = code & 0xFFFF, code << 5 | i
            j, cost = states(other)[inner], spent + costs[step.number]
            known = other.costs + inner if j < UNSEEN else NO_COSTS
            count += (j == UNSEEN) | (j < UNSEEN) & (<int32_t>(cost - known[0]) < 0)
        for i in range(count):
            step, code = &self.onward[state][nearer[i] & 31], nearer[i] >> 5
            other, inner, cost = brick.around[code >> 16], code & 0xFFFF, spent + costs[step.number]
            if brick.classes != NULL and other.classes[inner] != brick.classes[own]:
                continue
            total = cost + self.estimate(at[0][step.z], at[1][step.y], at[2][step.x])
            self.reach(other, inner, step.number, cost, total)
        brick.open -= 1
        if not brick.open:
            free(brick.costs)
            brick.costs = NULL
            self.brick_bytes -= 4 * self.volume
        return 0

    cdef inline void locate(self, Brick *brick, int64_t inner, int64_t *pixel) noexcept:
        pixel[0] = brick.corner[0] + (inner >> self.shifts[2] >> self.shifts[1])
        pixel[1] = brick.corner[1] + (inner >> self.shifts[2] & self.sides[1] - 1)
        pixel[2] = brick.corner[2] + (inner & self.sides[2] - 1)

    cdef inline int64_t code(self, int axis, int64_t start, int64_t way, int64_t end) noexcept:
        """A step's part on one axis of `slot << 16 | place`: its brick in `around`, and where."""
        cdef int64_t later, slot = way if (start ^ end) >> self.shifts[axis] else 1
        cdef int64_t place = end & self.sides[axis] - 1
        for later in range(axis + 1, 3):
            slot, place = 3 * slot, place << self.shifts[later]
        return slot << 16 | place

    cdef inline Brick *brick(self, int64_t node) noexcept:
        return <Brick *>self.bricks.items[node >> 32]

    cdef inline int64_t estimate(self, int64_t z, int64_t y, int64_t x) noexcept:
        if self.is_tabled:
            return <int64_t>sqrt(self.by_row[y, 0] + self.by_row[y, 1] * self.by_col[x])
        if self.face_axis >= 0:
            x = z if self.face_axis == 0 else y if self.face_axis == 1 else x
            return self.left(self.face_axis, x) * self.by_axes[4 >> self.face_axis]
        z, y, x = self.left(0, z), self.left(1, y), self.left(2, x)
        cdef int64_t least = min(z, y, x), most = max(z, y, x), middle = z + y + x - least - most
        return (
            least * self.by_axes[7]
            + (middle - least) * self.by_axes[4 * (z > least) + 2 * (y > least) + (x > least)]
            + (most - middle) * self.by_axes[4 * (z > middle) + 2 * (y > middle) + (x > middle)]
        )

    cdef inline int64_t left(self, int axis, int64_t position) noexcept:
        """The steps to the goal along an axis, but not so many that a key could overflow."""
        cdef int64_t steps = llabs(self.goal[axis] - position) if self.goal[axis] >= 0 else 0
        return min(min(steps, self.shape[axis] - steps) if self.wraps[axis] else steps, 1LL << 31)

    cdef inline int64_t key(self, int64_t cost, int64_t total) noexcept:
        if self.grain:
            total = max(total - self.base, 0) >> BAND << COST_BITS | cost >> self.grain
        return max(total, self.heap.least)

    cdef inline int reach(
        self, Brick *brick, int64_t inner, uint8_t step, int64_t cost, int64_t total
    ) except -1:
        if brick.costs == NULL:
            brick.costs = <uint32_t *>allocated(malloc(4 * self.volume))
            self.brick_bytes += 4 * self.volume
        if states(brick)[inner] == UNSEEN:
            brick.open += 1
        elif <int32_t>(cost - brick.costs[inner]) >= 0:
            return 0  # Round a short axis, two steps can lead to one pixel.
        states(brick)[inner], brick.costs[inner] = step, <uint32_t>cost
        return push(&self.heap, self.key(cost, total), <int64_t>brick.number << 32 | inner)

    cdef int64_t node_at(self, const int64_t *pixel) except -1:
        cdef int64_t axis, inner = 0
        for axis in range(3):
            inner = inner << self.shifts[axis] | pixel[axis] & self.sides[axis] - 1
        return <int64_t>self.brick_at(pixel[0], pixel[1], pixel[2]).number << 32 | inner

    cdef Brick *brick_at(self, int64_t z, int64_t y, int64_t x) except NULL:
        """The brick that holds a pixel. It is made if it is new."""
        z, y, x = z & -self.sides[0], y & -self.sides[1], x & -self.sides[2]
        cdef uint64_t mix = 0x9E3779B97F4A7C15ULL
        cdef Brick **link = self.chains + (((z * mix + y) * mix + x) * mix >> 32) % CHAINS
        while link[0] != NULL:
            if link[0].corner[0] == z and link[0].corner[1] == y and link[0].corner[2] == x:
                return link[0]
            link = &link[0].chained
        link[0] = self.add((z, y, x))
        return link[0]

    cdef Brick *add(self, corner) except NULL:
        cdef const int64_t[::1] offsets, values
        cdef const int64_t[:, ::1] spans
        cdef int64_t first[3]
        cdef int64_t rows, z, y, x, line, run, start, stop, left, at
        offsets, spans, values, (first[0], first[1], first[2]), rows = self.runs_of(corner)
        reserve(&self.bricks, self.count + 2)
        cdef Brick *brick = <Brick *>allocated(calloc(1, sizeof(Brick) + self.volume))
        self.count += 1
        self.bricks.items[self.count] = <int64_t>brick
        brick.corner, brick.number, brick.around[13] = corner, self.count, brick
        memset(states(brick), CLOSED, self.volume)
        self.brick_bytes += sizeof(Brick) + self.volume
        if values is not None:
            brick.classes = <int64_t *>allocated(calloc(self.volume, 8))
            self.brick_bytes += 8 * self.volume
        left = brick.corner[2] - first[2]
        for z in range(min(self.sides[0], self.shape[0] - brick.corner[0])):
            for y in range(min(self.sides[1], self.shape[1] - brick.corner[1])):
                line = (brick.corner[0] + z - first[0]) * rows + brick.corner[1] + y - first[1]
                at = (z * self.sides[1] + y) * self.sides[2]
                run = first_past(&spans[0, 0], offsets[line], offsets[line + 1], left)
                while run < offsets[line + 1] and spans[run, 0] < left + self.sides[2]:
                    start = max(spans[run, 0] - left, 0)
                    stop = min(spans[run, 1] - left, self.sides[2])
                    memset(states(brick) + at + start, UNSEEN, stop - start)
                    for x in range(start, stop if values is not None else 0):
                        brick.classes[at + x] = values[run]
                    run += 1
        return brick
