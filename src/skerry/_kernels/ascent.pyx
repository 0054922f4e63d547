"""Dual ascent: growing a region round each island, a step at a time, and counting the steps.

The proof is in docs/repair.md. Pixels live in 32 × 32 tiles, a row to a word, that are made when
first touched. A *halo* has a tile's rows and columns with one more on each side, in three planes.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

import numpy as np

from skerry._kernels.common cimport Vector, reserve, trailing_zeros
from skerry._kernels.islands cimport run_after


cdef struct Pixels:
    int32_t low, high  # The rows that may have any. It is in a list unless `high` is 0.
    uint32_t rows[32]


cdef struct Tile:
    int64_t key, island  # The region's pixels are out of date unless this island is growing.
    int32_t plane, top, left
    uint32_t *spent  # For each direction and each row, the arcs from that neighbour.
    uint32_t solid[32]  # Foreground, or off the image.
    int32_t first_run[32]
    uint32_t inside[32]
    Pixels front  # The background that the region took since its last step.
    Pixels fresh  # The background whose spent arcs are yet to be followed.


@cython.final
cdef class Ascent:
    cdef const int64_t[::1] starts, stops, owners, offsets
    cdef const int32_t[:, ::1] outline
    cdef const int64_t[:, ::1] steps
    cdef int64_t[::1] prizes, entered, payers
    cdef int32_t[::1] slots
    cdef int64_t depth, height, width, reach, directions, capacity, used, budget, visits
    cdef int64_t island, paying, thick, fronts, queued
    cdef bint halted
    cdef Tile *tiles
    cdef Tile *recent
    cdef uint32_t *arcs
    cdef Vector front, queue  # Of the tiles that have a `front`, and that have `fresh` pixels.

    def __init__(self, islands, prizes, *, tiles, visits):
        """The ascent makes at most so many tiles, and about so many visits to their rows."""
        self.depth, self.height, self.width = islands.sides
        self.starts, self.stops, self.owners = islands.starts, islands.stops, islands.owners
        self.outline, self.prizes, self.thick = islands.outline, np.array(prizes), self.depth > 1
        self.offsets = np.searchsorted(islands.outline[:, 6], np.arange(len(prizes) + 1))
        self.entered, self.payers = np.zeros((2, len(prizes)), np.int64)
        self.steps = np.ascontiguousarray(islands.steps[abs(islands.steps[:, 0]) <= self.thick])
        self.reach, self.directions = islands.adjacency.reach, self.steps.shape[0]
        self.capacity, self.budget = tiles, visits
        self.slots = np.zeros(2 << int(tiles).bit_length(), np.int32)
        self.tiles = self.recent = <Tile *>calloc(tiles + 1, sizeof(Tile))
        self.arcs = <uint32_t *>calloc(tiles + 1, 32 * self.directions * sizeof(uint32_t))
        if self.tiles == NULL or self.arcs == NULL:
            raise MemoryError
        self.recent.key = -1

    def __dealloc__(self):
        free(self.tiles)
        free(self.arcs)
        free(self.front.items)
        free(self.queue.items)

    cdef void paint(self, Tile *tile) noexcept nogil:
        cdef int64_t row, run, start, low, high, cols = min(32, self.width - tile.left)
        memset(tile.solid, 255, sizeof(tile.solid))
        for row in range(min(32, self.height - tile.top)):
            start = (tile.plane * self.height + tile.top + row) * self.width + tile.left
            tile.solid[row] = ~<uint64_t>0 << cols
            run = tile.first_run[row] = run_after(&self.stops[0], self.stops.shape[0], start)
            while run < self.starts.shape[0] and self.starts[run] < start + cols:
                low, high = max(self.starts[run] - start, 0), min(self.stops[run] - start, cols)
                tile.solid[row] |= (<uint64_t>1 << high) - (<uint64_t>1 << low)
                run += 1
        self.visits += 64

    cdef inline Tile *tile(self, int64_t plane, int64_t row, int64_t col, bint make) noexcept nogil:
        """The tile of a pixel, or NULL. When there is no room to make it, the ascent halts."""
        if not (0 <= plane < self.depth and 0 <= row < self.height and 0 <= col < self.width):
            return NULL
        cdef int64_t key = (plane * self.height + (row >> 5)) << 32 | col >> 5
        cdef uint64_t slot, mask = self.slots.shape[0] - 1
        cdef Tile *tile = self.recent
        if tile.key != key:
            slot = (<uint64_t>key * 0x9E3779B97F4A7C15ULL >> 32) & mask
            while self.slots[slot] and self.tiles[self.slots[slot]].key != key:
                slot = (slot + 1) & mask
            if self.slots[slot] == 0:
                self.halted |= make and self.used == self.capacity
                if not make or self.used == self.capacity:
                    return NULL
                self.used += 1
                self.slots[slot], tile = self.used, self.tiles + self.used
                tile.key, tile.spent = key, self.arcs + self.used * 32 * self.directions
                tile.plane, tile.top, tile.left = plane, row & ~31, col & ~31
                self.paint(tile)
            tile = self.recent = self.tiles + self.slots[slot]
        if tile.island != self.island:
            tile.island = self.island
            memset(tile.inside, 0, sizeof(tile.inside) + 2 * sizeof(Pixels))
        return tile

    cdef inline int take(self, Tile *tile, int row, uint32_t bits, bint entered) except -1 nogil:
        """Take pixels into the region, and their islands too unless known to be `entered`."""
        cdef int64_t col, pixel, run
        bits &= ~tile.inside[row]
        tile.inside[row] |= bits
        cdef uint32_t solid = bits & tile.solid[row]
        if bits != solid:
            if note(&tile.front, row, bits ^ solid):
                append(&self.front, &self.fronts, tile - self.tiles)
            if note(&tile.fresh, row, bits ^ solid):
                append(&self.queue, &self.queued, tile - self.tiles)
        while solid and not entered:
            col, solid = tile.left + trailing_zeros(solid), solid & (solid - 1)
            if col < self.width and tile.top + row < self.height:
                pixel = (tile.plane * self.height + tile.top + row) * self.width + col
                run = tile.first_run[row]
                while self.stops[run] <= pixel:
                    run += 1
                self.enter(self.owners[run])
        return 0

    cdef int enter(self, int64_t island) except -1 nogil:
        """Take an island and the pixels round it into the region, or halt at a larger one."""
        cdef int64_t piece, planes, rows, col, stop, end, spare
        cdef const int32_t *box
        cdef Tile *tile
        self.halted |= island < self.island
        if self.halted or self.entered[island] == self.island:
            return 0
        self.entered[island], self.payers[self.paying] = self.island, island
        self.paying += 1
        for piece in range(self.offsets[island], self.offsets[island + 1]):
            box = &self.outline[piece, 0]
            for planes in range(-self.thick, self.thick + 1):
                for rows in range(-1, 2):
                    spare = min(self.reach - (planes != 0) - (rows != 0), 1)
                    col, stop = max(box[2] - spare, 0), box[5] + spare + 1 if spare >= 0 else 0
                    while col < stop:
                        tile = self.tile(box[0] + planes, box[1] + rows, col, True)
                        end = min(stop - (col & ~31), 32)
                        if tile != NULL:
                            self.take(
                                tile, (box[1] + rows) & 31,
                                (<uint64_t>1 << end) - (<uint64_t>1 << (col & 31)), True,
                            )
                        col, self.visits = (col | 31) + 1, self.visits + 1
        return 0

    cdef inline int exchange(
        self, Tile *tile, uint64_t *halo, int low, int high, uint64_t cols, int plane, bint taking
    ) except -1 nogil:
        """Read the region into some rows and `cols` of one plane of a halo, or take its pixels."""
        cdef int across, down, row, shift
        cdef uint32_t bits
        cdef Tile *other
        for across in range(-1, 2):
            if not cols & (1 if across < 0 else <uint64_t>1 << 33 if across else 0x1FFFFFFFEULL):
                continue
            for down in range(-(low == 0), 1 + (high == 34)):
                other = tile
                if plane or down or across:
                    other = self.tile(
                        tile.plane + plane, tile.top + 32 * down, tile.left + 32 * across, taking
                    )
                if other == NULL:
                    continue
                shift = 1 + 32 * down
                for row in range(max(low, shift), min(high, shift + 32)):
                    if taking:
                        bits = halo[row] << 31 if across < 0 else halo[row] >> (1 + 32 * across)
                        if bits & ~other.inside[row - shift]:
                            self.take(other, row - shift, bits, False)
                    elif across < 0:
                        halo[row] |= other.inside[row - shift] >> 31
                    else:
                        halo[row] |= <uint64_t>other.inside[row - shift] << (1 + 32 * across)
        return 0

    cdef int close(self) except -1 nogil:
        """Take in whatever reaches the fresh pixels by spent arcs."""
        cdef uint64_t halo[3][34]
        cdef uint64_t cols[3]
        cdef uint64_t arcs, found
        cdef uint64_t *to
        cdef const uint32_t *spent
        cdef int64_t i = 0
        cdef int way, row, plane, low, high, shift
        cdef Tile *tile
        while i < self.queued and not self.halted:
            tile, i = self.tiles + self.queue.items[i], i + 1
            low, high = tile.fresh.low, tile.fresh.high
            for plane in range(1 - self.thick, 2 + self.thick):
                cols[plane] = 0
                memset(&halo[plane][low], 0, (high + 2 - low) * sizeof(uint64_t))
            for way in range(self.directions):
                plane, shift, found = 1 + self.steps[way, 0], 1 + self.steps[way, 2], 0
                spent, to = tile.spent + 32 * way, &halo[plane][1 + self.steps[way, 1]]
                for row in range(low, high):
                    arcs = <uint64_t>(spent[row] & tile.fresh.rows[row]) << shift
                    to[row] |= arcs
                    found |= arcs
                cols[plane] |= found
            memset(&tile.fresh.rows[low], 0, (high - low) * sizeof(uint32_t))
            tile.fresh.high, self.visits = 0, self.visits + 4 + high - low
            for plane in range(1 - self.thick, 2 + self.thick):
                if cols[plane]:
                    self.exchange(tile, halo[plane], low, high + 2, cols[plane], plane - 1, True)
        self.queued = 0
        return 0

    cdef int spend(self) except -1 nogil:
        """Spend every arc that enters the region. Its front is then fresh."""
        cdef uint64_t halo[3][34]
        cdef uint64_t cols
        cdef const uint64_t *inside
        cdef uint32_t *spent
        cdef int64_t i
        cdef int way, row, plane, low, high, shift
        cdef Tile *tile
        for i in range(self.fronts):
            tile, cols = self.tiles + self.front.items[i], 0
            low, high = tile.front.low, tile.front.high
            for row in range(low, high):
                cols |= tile.front.rows[row]
            for plane in range(1 - self.thick, 2 + self.thick):
                memset(&halo[plane][low], 0, (high + 2 - low) * sizeof(uint64_t))
                self.exchange(
                    tile, halo[plane], low, high + 2, cols | cols << 1 | cols << 2, plane - 1, False
                )
            for way in range(self.directions):
                spent, shift = tile.spent + 32 * way, 1 + self.steps[way, 2]
                inside = &halo[1 + self.steps[way, 0]][1 + self.steps[way, 1]]
                for row in range(low, high):
                    spent[row] |= tile.front.rows[row] & ~<uint32_t>(inside[row] >> shift)
            tile.fresh = tile.front
            memset(&tile.front, 0, sizeof(Pixels))
            append(&self.queue, &self.queued, self.front.items[i])
        self.fronts = 0
        return 0

    def grow(self, int64_t island, int64_t stop, int64_t[::1] steps):
        """Count the steps of the islands from `island` down to, but without, `stop`."""
        cdef int64_t limit
        with nogil:
            for island in range(island, stop, -1):
                self.island, self.fronts, self.paying, self.halted = island, 0, 0, False
                # A few remote specks must not use up what the larger islands need.
                limit = self.visits + (self.budget - self.visits) // (4 + island // 20)
                if limit <= self.visits:
                    break
                self.enter(island)
                self.close()
                while not self.halted and self.visits < limit and self.fronts:
                    while self.paying and not self.prizes[self.payers[self.paying - 1]]:
                        self.paying -= 1
                    if self.paying == 0:
                        break
                    self.spend()
                    self.prizes[self.payers[self.paying - 1]] -= 1
                    steps[island] += 1
                    self.close()


cdef inline bint note(Pixels *pixels, int row, uint32_t bits) noexcept nogil:
    """Add some pixels of a row, and tell whether they are the first."""
    cdef bint first = pixels.high == 0
    pixels.rows[row] |= bits
    pixels.low, pixels.high = row if first else min(pixels.low, row), max(pixels.high, row + 1)
    return first


cdef inline int append(Vector *vector, int64_t *size, int64_t item) except -1 nogil:
    reserve(vector, size[0] + 1)
    vector.items[size[0]] = item
    size[0] += 1
    return 0
