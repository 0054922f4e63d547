"""A* over the pixels of a mask, in small *bricks* that are made as the search reaches them.

A brick has a byte for each pixel, with the step that led to it. It has their keys only while some
of its pixels are open. Costs are whole numbers up to `LONGEST_STEP`, so ties are exact, and the
keys of open pixels lie so close that their low 32 bits tell which is less. An image is a volume of
one plane.
"""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, llabs, malloc
from libc.string cimport memset

from skerry._kernels.common cimport Vector, reserve, trailing_zeros
from skerry._kernels.lines cimport first_past


cdef extern from * nogil:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static int bit_length(uint64_t x) {
        unsigned long top;
        return _BitScanReverse64(&top, x) ? top + 1 : 0;
    }
    #else
    static inline int bit_length(uint64_t x) { return x ? 64 - __builtin_clzll(x) : 0; }
    #endif
    """
    int bit_length(uint64_t x)


LONGEST_STEP = 2**29

cdef enum:
    UNSEEN = 26  # Below this, a pixel's byte is the number of a step.
    START = 27
    FAR = 1 << 28
    CLOSED = 128  # Background is closed from the first.
    PER_BRICK = 200  # The bytes of a brick's entry in a dict.


cdef struct Step:
    uint8_t z, y, x  # Each 0, 1 or 2, for back, none and forth.
    uint8_t number


cdef struct Brick:
    int64_t corner[3]
    int32_t number, open
    uint8_t *states
    uint32_t *keys
    int64_t *classes
    Brick *around[27]  # NULL until it is known.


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
    cdef dict numbers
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
    cdef Vector buckets[64]  # A radix heap of pairs: a key, and a brick's number with a place.
    cdef int64_t sizes[64]
    cdef uint64_t filled  # A bit for each bucket but the first that is not empty.
    cdef int64_t least, volume, count, brick_bytes
    cdef readonly object found
    cdef readonly int64_t settled

    def __init__(self, runs_of, shape, wraps, shifts, steps, costs, goal, by_axes, by_row, by_col):
        self.runs_of, self.numbers, self.steps, self.costs = runs_of, {}, steps, costs
        self.shape, self.wraps, self.shifts, self.goal = shape, wraps, shifts, goal
        self.sides, self.volume = [1 << shift for shift in shifts], 1 << sum(shifts)
        self.by_axes, self.by_row, self.by_col = by_axes, by_row, by_col
        self.is_tabled, axes = by_row is not None, np.flatnonzero(np.array(goal) >= 0)
        self.face_axis, most = axes[0] if len(axes) == 1 else -1, np.abs(steps).sum(axis=1).max()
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
            free(brick.keys)
            free(brick.classes)
            free(brick)
        free(self.bricks.items)
        for number in range(64):
            free(self.buckets[number].items)

    @property
    def bytes(self):
        return self.brick_bytes + 8 * sum([self.buckets[i].capacity for i in range(64)])

    def allow(self, const int64_t[:, ::1] pixels):
        """Let the route pass through these pixels, whatever they are."""
        cdef int64_t i, node
        for i in range(pixels.shape[0]):
            node = self.node_at(&pixels[i, 0])
            self.brick(node).states[<uint32_t>node] = UNSEEN

    def start(self, const int64_t[:, ::1] pixels):
        """Start from those of these pixels that are foreground. Call it only before `run`."""
        cdef int64_t i, node
        for i in range(pixels.shape[0]):
            node = self.node_at(&pixels[i, 0])
            if self.brick(node).states[<uint32_t>node] == UNSEEN:
                key = self.estimate(pixels[i, 0], pixels[i, 1], pixels[i, 2])
                self.reach(self.brick(node), <uint32_t>node, START, key)

    def run(self, int64_t pixels):
        """Settle up to so many more pixels, and tell whether the search is over."""
        cdef int64_t stop = self.settled + pixels, node
        cdef int64_t pixel[3]
        cdef Brick *brick
        while self.settled < stop:
            if not (self.sizes[0] or self.refill()):
                return True
            self.sizes[0] -= 2
            node = self.buckets[0].items[self.sizes[0] + 1]
            brick = self.brick(node)
            if not brick.states[<uint32_t>node] & CLOSED and self.settle(brick, <uint32_t>node, pixel):
                self.found = self.route(pixel[0], pixel[1], pixel[2])
                return True
        return False

    cdef inline bint settle(self, Brick *brick, int64_t own, int64_t *pixel) except -1:
        """Close a pixel and reach its neighbours, unless it is a goal. It fills in `pixel`."""
        cdef int64_t axis, way, i, j, inner = own, slot = 1, stride = 1, code, count = 0, key
        cdef int64_t at[3][3]
        cdef int64_t codes[3][3]  # They add up to a slot of `around` and a place, or to below 0.
        cdef int64_t free_codes[26]
        cdef int64_t free_steps[26]
        cdef const Step *step
        cdef Brick *other
        cdef uint8_t state = brick.states[own]
        brick.states[own] |= CLOSED
        self.settled += 1
        for axis in range(2, -1, -1):
            pixel[axis] = i = brick.corner[axis] + (inner & self.sides[axis] - 1)
            for way in range(3):
                j = i + way - 1
                if <uint64_t>j >= <uint64_t>self.shape[axis]:
                    j = (self.shape[axis] - 1 if j < 0 else 0) if self.wraps[axis] else -1
                code = slot * (1 + (way - 1) * ((i ^ j) >> self.shifts[axis] != 0)) << 16
                at[axis][way] = j
                codes[axis][way] = code | (j & self.sides[axis] - 1) * stride if j >= 0 else -FAR
            inner, slot, stride = inner >> self.shifts[axis], 3 * slot, stride << self.shifts[axis]
        key = self.estimate(pixel[0], pixel[1], pixel[2])
        if key == 0 and all([self.goal[i] in (-1, pixel[i]) for i in range(3)]):
            return True
        cdef int64_t spent = self.least - key
        cdef const int64_t *costs = &self.costs[pixel[1] if self.costs.shape[0] > 1 else 0, 0]
        for i in range(self.onward_counts[state]):
            step = &self.onward[state][i]
            if (code := codes[0][step.z] + codes[1][step.y] + codes[2][step.x]) < 0:
                continue
            if (other := brick.around[code >> 16]) == NULL:
                other = self.brick_at(at[0][step.z], at[1][step.y], at[2][step.x])
                brick.around[code >> 16] = other
            free_codes[count], free_steps[count] = code, i
            count += other.states[code & 0xFFFF] < START
        for i in range(count):
            step, inner = &self.onward[state][free_steps[i]], free_codes[i] & 0xFFFF
            other = brick.around[free_codes[i] >> 16]
            if brick.classes != NULL and other.classes[inner] != brick.classes[own]:
                continue
            key = self.estimate(at[0][step.z], at[1][step.y], at[2][step.x])
            key = max(key + spent + costs[step.number], self.least)
            if other.states[inner] == UNSEEN or <int32_t>(<uint32_t>key - other.keys[inner]) < 0:
                self.reach(other, inner, step.number, key)
        brick.open -= 1
        if not brick.open:
            free(brick.keys)
            brick.keys = NULL
            self.brick_bytes -= 4 * self.volume
        return False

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

    cdef inline int reach(self, Brick *brick, int64_t inner, uint8_t step, int64_t key) except -1:
        if brick.keys == NULL:
            brick.keys = <uint32_t *>allocated(malloc(4 * self.volume))
            self.brick_bytes += 4 * self.volume
        brick.open += brick.states[inner] == UNSEEN
        brick.states[inner], brick.keys[inner] = step, <uint32_t>key
        return self.push(key, <int64_t>brick.number << 32 | inner)

    cdef inline int push(self, int64_t key, int64_t node) except -1:
        cdef int bucket = bit_length(key ^ self.least)
        cdef int64_t size = self.sizes[bucket]
        reserve(&self.buckets[bucket], size + 2)
        self.buckets[bucket].items[size], self.buckets[bucket].items[size + 1] = key, node
        self.sizes[bucket] = size + 2
        self.filled |= <uint64_t>1 << bucket & ~<uint64_t>1
        return 0

    cdef bint refill(self) except -1:
        """Move the least keys to the first bucket, if any are left."""
        if not self.filled:
            return False
        cdef int64_t bucket = trailing_zeros(self.filled), i, size
        self.filled &= self.filled - 1
        cdef int64_t *items = self.buckets[bucket].items
        size, self.sizes[bucket], self.least = self.sizes[bucket], 0, items[0]
        for i in range(0, size, 2):
            self.least = min(self.least, items[i])
        for i in range(0, size, 2):
            self.push(items[i], items[i + 1])
        if size > 1 << 14:  # Or else each bucket in turn would keep room for the whole frontier.
            free(items)
            self.buckets[bucket] = Vector(NULL, 0)
        return True

    cdef object route(self, int64_t z, int64_t y, int64_t x):
        cdef int64_t node, axis, step
        cdef int64_t pixel[3]
        pixel[0], pixel[1], pixel[2], pixels = z, y, x, []
        while True:
            pixels += pixel[0], pixel[1], pixel[2]
            node = self.node_at(pixel)
            if (step := self.brick(node).states[<uint32_t>node] - CLOSED) == START:
                return np.array(pixels, np.int64).reshape(-1, 3)[::-1]
            for axis in range(3):
                pixel[axis] += self.shape[axis] - self.steps[step, axis]
                pixel[axis] %= self.shape[axis]

    cdef int64_t node_at(self, const int64_t *pixel) except -1:
        cdef int64_t axis, inner = 0
        for axis in range(3):
            inner = inner << self.shifts[axis] | pixel[axis] & self.sides[axis] - 1
        return <int64_t>self.brick_at(pixel[0], pixel[1], pixel[2]).number << 32 | inner

    cdef Brick *brick_at(self, int64_t z, int64_t y, int64_t x) except NULL:
        """The brick that holds a pixel. It is made if it is new."""
        corner = z & -self.sides[0], y & -self.sides[1], x & -self.sides[2]
        if corner not in self.numbers:
            self.add(corner)
        return <Brick *>self.bricks.items[<int64_t>self.numbers[corner]]

    cdef int add(self, corner) except -1:
        cdef const int64_t[::1] offsets, values
        cdef const int64_t[:, ::1] spans
        cdef int64_t first[3]
        cdef int64_t rows, z, y, x, line, run, start, stop, left, at
        offsets, spans, values, (first[0], first[1], first[2]), rows = self.runs_of(corner)
        reserve(&self.bricks, self.count + 2)
        cdef Brick *brick = <Brick *>allocated(calloc(1, sizeof(Brick) + self.volume))
        self.count += 1
        self.bricks.items[self.count], self.numbers[corner] = <int64_t>brick, self.count
        brick.corner, brick.number, brick.around[13] = corner, self.count, brick
        brick.states = <uint8_t *>(brick + 1)
        memset(brick.states, CLOSED, self.volume)
        self.brick_bytes += sizeof(Brick) + PER_BRICK + self.volume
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
                    memset(brick.states + at + start, UNSEEN, stop - start)
                    for x in range(start, stop if values is not None else 0):
                        brick.classes[at + x] = values[run]
                    run += 1
        return 0
