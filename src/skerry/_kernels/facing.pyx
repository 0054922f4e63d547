"""The pairs of pixels that face each other: no other of their class lies in the box round them.

Any other pair is linked by facing pairs in its box, each no longer, so only these need bridges.
"""

from libc.stdint cimport int64_t
from libc.stdlib cimport llabs
from libc.string cimport memcpy

from skerry._kernels.common cimport reserve
from skerry._kernels.nearby cimport MIXED, Box, Node, around, radius, rank
from skerry._kernels.pairs cimport PairSearch, table
from skerry._kernels.runsets cimport Pixel, RunSets


cdef class FacingPairs(PairSearch):
    """Lists rows of a distance, the coordinates of two pixels, and their two sites.

    The first pixel comes first in the mask. Across a seam the second's coordinates lie outside it.
    With `loops`, pairs in one site are listed too, unless `runs` joins them within the `margins`,
    which have a row for each latitude, or just one.
    """

    cdef RunSets runs
    cdef const int64_t[::1] kinds
    cdef const int64_t[:, ::1] margins
    cdef bint loops

    def __init__(self, RunSets runs, limit, most, *, kinds, margins, loops):
        super().__init__(runs.grid, limit, most)
        self.runs, self.kinds, self.margins, self.loops = runs, kinds, margins, loops

    cdef bint settled(self, const Node *a, const Node *b, int64_t apart) noexcept nogil:
        if not self.loops and a.box.site == b.box.site != MIXED:
            return True
        return a.skip + b.skip >= 16 and not self.ruler.latitude and self.hidden(&a.box, &b.box)

    cdef bint hidden(self, const Box *a, const Box *b) noexcept nogil:
        """Whether a third pixel lies in the box round every pixel of `a` and pixel of `b`."""
        cdef int64_t apart[3]
        cdef Pixel p, q
        cdef int axis
        for axis in range(3):
            p.at[axis] = min(a.last[axis], b.last[axis])
            q.at[axis] = max(a.first[axis], b.first[axis])
            if p.at[axis] >= q.at[axis] and self.ruler.sides[axis] > 1:
                return False
            if self.ruler.periods[axis] > 1:
                apart[0] = apart[1] = apart[2] = 0
                apart[axis] = around(a, b, axis, self.ruler.periods[axis])
                if rank(a, b, apart, self.ruler) <= self.limit:
                    return False
        return not self.runs.facing(self.kinds[self.member], p, q)

    cdef int meet(self, const Box *a, const Box *b, int64_t apart) except -1 nogil:
        cdef const int64_t *periods = &self.ruler.periods[0]
        cdef int64_t turns[3]
        cdef int planes, rows, cols
        for planes in range(-(periods[0] > 0), 1 + (periods[0] > 0)):
            for rows in range(-(periods[1] > 0), 1 + (periods[1] > 0)):
                for cols in range(-(periods[2] > 0), 1 + (periods[2] > 0)):
                    turns[0], turns[1] = planes * periods[0], rows * periods[1]
                    turns[2] = cols * periods[2]
                    self.face(a, b, turns)
        return 0

    cdef int face(self, const Box *a, const Box *b, const int64_t *turns) except -1 nogil:
        """List the facing pixels of two boxes, with the second moved by whole `turns`."""
        cdef int64_t apart[3]
        cdef int64_t distance, axes = 0, steps = 0, kind = self.kinds[a.site], _
        cdef Pixel p, q
        cdef int axis
        for axis in range(3):
            p.at[axis] = min(max(b.first[axis] + turns[axis], a.first[axis]), a.last[axis])
            q.at[axis] = min(max(p.at[axis] - turns[axis], b.first[axis]), b.last[axis])
            q.at[axis] += turns[axis]
            apart[axis] = llabs(q.at[axis] - p.at[axis])
            if apart[axis] >= self.ruler.sides[axis]:
                return 0
            axes, steps = axes + (apart[axis] > 0), steps + apart[axis]
        if steps == axes <= self.runs.reach:
            return 0
        distance = rank(a, b, apart, self.ruler)
        if distance > self.limit:
            return 0
        for _ in range(1 if apart[2] else min(a.last[2], b.last[2] + turns[2]) - p.at[2] + 1):
            if self.runs.facing(kind, p, q) or self.needed(a, b, distance):
                self.append(distance, p, q, a.site, b.site)
            p.at[2], q.at[2] = p.at[2] + 1, q.at[2] + 1
        return 0

    cdef bint needed(self, const Box *a, const Box *b, int64_t distance) noexcept nogil:
        """On a graticule, a pair inside the box may lie on wider rows, and so past the limit."""
        cdef double own, most, ratio
        if not self.ruler.latitude or a.site == b.site:
            return False
        memcpy(&own, &distance, 8)
        memcpy(&most, &self.limit, 8)
        ratio = radius(a, self.ruler) / radius(b, self.ruler)
        return own * max(ratio, 1 / ratio) > most

    cdef int append(
        self, int64_t distance, Pixel p, Pixel q, int64_t site, int64_t other
    ) except -1 nogil:
        cdef int64_t at, order = 0
        cdef int axis
        cdef int64_t *row
        cdef Pixel home
        for axis in range(3):
            home.at[axis] = self.runs.wrapped(q.at[axis], axis)
            order = order or home.at[axis] - p.at[axis]
        if order < 0:
            for axis in range(3):
                q.at[axis] = p.at[axis] + home.at[axis] - q.at[axis]
            p, site, other = home, other, site
        at = p.at[self.ruler.latitude] if self.ruler.latitude else 0
        if site == other and self.runs.joined(self.kinds[site], 1, p, q, &self.margins[at, 0]):
            return 0
        reserve(&self.found, 9 * (self.count + 1))
        row, self.count = self.found.items + 9 * self.count, self.count + 1
        row[0], row[7], row[8] = distance, site, other
        (<Pixel *>(row + 1))[0], (<Pixel *>(row + 4))[0] = p, q
        return 0

    def pairs(self):
        return table(&self.found, self.count, 9)
