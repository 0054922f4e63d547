"""Walks over all the pairs of boxes in k-d trees that are no more than a limit apart."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

import numpy as np

from skerry._kernels.common cimport Vector, find, join, reserve
from skerry._kernels.nearby cimport MIXED, Box, Grid, Link, Node, distance, link, offer


cdef int64_t first_site(const Node *node) noexcept nogil:
    while node.skip:
        node += 1
    return node.box.site


cdef class PairSearch:
    """The walk. A subclass says what to do with a pair, and which subtrees have nothing new.

    `limit` is a distance of the grid. The walk stops once it has found more than the `most`.
    """

    def __init__(self, Grid grid, int64_t limit, int64_t most=INT64_MAX):
        self.grid, self.ruler, self.limit, self.most = grid, &grid.ruler, limit, most

    def __dealloc__(self):
        free(self.found.items)

    cdef bint settled(self, const Node *a, const Node *b, int64_t apart) noexcept nogil:
        return a.box.site == b.box.site != MIXED

    cdef int meet(self, const Box *a, const Box *b, int64_t apart) except -1 nogil:
        return 0

    cdef void review(self, Node *node) noexcept nogil:
        """A node's children have just been walked."""

    cdef int across(self, Node *a, Node *b, int64_t apart) except -1 nogil:
        cdef Node *near
        cdef Node *far
        cdef int64_t first, second
        self.steps += 1
        if self.steps & 0x3FFFFF == 0:  # A long walk heeds Ctrl-C.
            with gil:
                PyErr_CheckSignals()
        if self.count > self.most or self.settled(a, b, apart):
            return 0
        if a.skip < b.skip:
            a, b = b, a
        if a.skip == 0:
            return self.meet(&a.box, &b.box, apart)
        near, far = a + 1, a + a.skip
        first = distance(&near.box, &b.box, self.ruler)
        second = distance(&far.box, &b.box, self.ruler)
        if second < first:
            near, first, far, second = far, second, near, first
        if first <= self.limit:
            self.across(near, b, first)
            if second <= self.limit:
                self.across(far, b, second)
            self.review(a)
        return 0

    cdef int inside(self, Node *node) except -1 nogil:
        cdef int64_t apart
        if self.count > self.most or self.settled(node, node, 0):
            return 0
        if node.skip == 0:  # Round a periodic axis, a box may face its own other end.
            return self.meet(&node.box, &node.box, 0)
        self.inside(node + 1)
        self.inside(node + node.skip)
        apart = distance(&node[1].box, &node[node.skip].box, self.ruler)
        if apart <= self.limit:
            self.across(node + 1, node + node.skip, apart)
        self.review(node)
        return 0

    def walk(self, int32_t[:, ::1] nodes, const int64_t[:, ::1] roots):
        """Meet the pairs between the two trees in each row of `roots`, which may be the same."""
        cdef int64_t i, apart
        cdef Node *a
        cdef Node *b
        with nogil:
            for i in range(roots.shape[0]):
                a, b = <Node *>&nodes[roots[i, 0], 0], <Node *>&nodes[roots[i, 1], 0]
                apart = distance(&a.box, &b.box, self.ruler)
                self.member = first_site(a)
                if a == b:
                    self.inside(a)
                elif apart <= self.limit:
                    self.across(a, b, apart)


cdef class ShortestLinks(PairSearch):
    """Finds the shortest link of each two sites, from the lesser site."""

    cdef Vector slots  # A hash table of the links' numbers, counted from 1.
    cdef int64_t size

    def __cinit__(self):
        self.rehash(1024)

    def __dealloc__(self):
        free(self.slots.items)

    cdef int rehash(self, int64_t size) except -1 nogil:
        cdef int64_t i
        cdef Link *links = <Link *>self.found.items
        reserve(&self.slots, size)
        memset(self.slots.items, 0, size * sizeof(int64_t))
        self.size = size
        for i in range(self.count):
            self.slot(links[i].site, links[i].other)[0] = i + 1
        return 0

    cdef int64_t *slot(self, int64_t a, int64_t b) noexcept nogil:
        cdef Link *links = <Link *>self.found.items
        cdef int64_t site = min(a, b), other = max(a, b), held
        cdef uint64_t at = <uint64_t>(site << 32 | other) * 0x9E3779B97F4A7C15ULL >> 31
        while True:
            at = (at + 1) & (self.size - 1)
            held = self.slots.items[at]
            if held == 0 or (links[held - 1].site == site and links[held - 1].other == other):
                return self.slots.items + at

    cdef bint settled(self, const Node *a, const Node *b, int64_t apart) noexcept nogil:
        if a.box.site == MIXED or b.box.site == MIXED:
            return False
        if a.box.site == b.box.site:
            return True
        cdef int64_t held = self.slot(a.box.site, b.box.site)[0]
        return held != 0 and (<Link *>self.found.items)[held - 1].distance < apart

    cdef int meet(self, const Box *a, const Box *b, int64_t apart) except -1 nogil:
        cdef int64_t *slot = self.slot(a.site, b.site)
        if b.site < a.site:
            a, b = b, a
        if slot[0]:
            offer(<Link *>self.found.items + slot[0] - 1, link(a, b, apart, self.ruler))
            return 0
        reserve(&self.found, 5 * (self.count + 1))
        (<Link *>self.found.items)[self.count] = link(a, b, apart, self.ruler)
        self.count += 1
        slot[0] = self.count
        if 2 * self.count > self.size:
            self.rehash(2 * self.size)
        return 0

    def links(self):
        return table(&self.found, self.count, 5)


cdef class SiteGroups(PairSearch):
    """Joins the sites that are near. A node's `group` is one of its sites, once all are joined."""

    cdef int64_t[::1] parent

    def __init__(self, grid, limit, sites):
        super().__init__(grid, limit)
        self.parent = np.arange(sites, dtype=np.int64)

    cdef inline int64_t group(self, const Node *node) noexcept nogil:
        cdef int64_t site = node.group if node.box.site == MIXED else node.box.site
        return site if site == MIXED else find(&self.parent[0], site)

    cdef bint settled(self, const Node *a, const Node *b, int64_t apart) noexcept nogil:
        return MIXED != self.group(a) == self.group(b)

    cdef int meet(self, const Box *a, const Box *b, int64_t apart) except -1 nogil:
        join(&self.parent[0], a.site, b.site)
        return 0

    cdef void review(self, Node *node) noexcept nogil:
        if node.group == MIXED and self.settled(node + 1, node + node.skip, 0):
            node.group = self.group(node + 1)

    def parents(self):
        """For each site, itself or a lesser one of its group."""
        return np.asarray(self.parent)
