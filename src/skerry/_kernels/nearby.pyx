"""A k-d tree of boxes, and searches for what lies nearest in it.

A box is seven int32: its first `plane, row, col`, its last, and its site. An image has one plane.
A node is the box round its subtree, then `skip` and `group`. Its children lie 1 and `skip` nodes
on; a leaf has `skip` 0. Links name pixels by their flat index.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset


cdef class Grid:
    """A mask's three `sides`, and how distances are measured in it.

    With a `reach`, they count steps between neighbours, which differ on at most so many axes.
    Otherwise they rank the gaps between boxes, given the `steps` along each axis. On a graticule,
    whose latitude changes along the axis `latitude`, the steps of longitude and the `meridian` up
    to each edge are half angles, and the `radii` of the parallels are shares of the equator's.
    """

    def __init__(
        self, sides, *, reach=0, periodic=(0, 0, 0), steps=(1, 1, 1), latitude=0, meridian=None,
        radii=None,
    ):
        for axis in range(3):
            self.ruler.sides[axis], self.ruler.steps[axis] = sides[axis], steps[axis]
            self.ruler.periods[axis] = sides[axis] * periodic[axis]
        self.ruler.reach, self.ruler.latitude = reach, latitude
        if latitude:
            self.meridian, self.radii = meridian, radii
            self.ruler.meridian, self.ruler.radii = &self.meridian[0], &self.radii[0]


cdef struct Search:
    const Ruler *ruler
    const int64_t *groups
    Link *links
    int64_t count, enough


cdef inline int64_t group_of(const Node *node, const int64_t *groups) noexcept nogil:
    return node.group if node.box.site == MIXED else groups[node.box.site]


cdef inline uint64_t spaced(uint64_t x, bint by_two) noexcept nogil:
    """16 bits with a zero after each, or 10 bits with two."""
    if by_two:
        x = (x | x << 16) & 0x030000FF
        x = (x | x << 8) & 0x0300F00F
        x = (x | x << 4) & 0x030C30C3
        return (x | x << 2) & 0x09249249
    x = (x | x << 8) & 0x00FF00FF
    x = (x | x << 4) & 0x0F0F0F0F
    x = (x | x << 2) & 0x33333333
    return (x | x << 1) & 0x55555555


cdef void z_order(Box *boxes, uint64_t *keys, int64_t count, void *spare) noexcept nogil:
    """Sort boxes along a Z curve, and leave each one's place on it in the high half of its key."""
    cdef int64_t starts[256]
    cdef int64_t i, axis, at, size, extent = 0, shift = 0
    cdef uint64_t used = 0
    cdef Box hull = boxes[0]
    for axis in range(3):
        hull.last[axis] = hull.first[axis]
        for i in range(count):
            hull.first[axis] = min(hull.first[axis], boxes[i].first[axis])
            hull.last[axis] = max(hull.last[axis], boxes[i].first[axis])
        extent = max(extent, hull.last[axis] - hull.first[axis])
    cdef bint thick = hull.first[0] < hull.last[0]
    while extent >> shift >> (10 if thick else 16):
        shift += 1
    for i in range(count):
        keys[i] = i
        for axis in range(3):
            at = (boxes[i].first[axis] - hull.first[axis]) >> shift
            keys[i] |= spaced(at, thick) << (34 - axis)
        used |= keys[i]
    for shift in range(32, 64, 8):
        if used >> shift:
            memset(starts, 0, sizeof(starts))
            for i in range(count):
                starts[keys[i] >> shift & 255] += 1
            at = 0
            for i in range(256):
                size = starts[i]
                starts[i], at = at, at + size
            for i in range(count):
                at = keys[i] >> shift & 255
                (<uint64_t *>spare)[starts[at]] = keys[i]
                starts[at] += 1
            memcpy(keys, spare, count * sizeof(uint64_t))
    for i in range(count):
        (<Box *>spare)[i] = boxes[keys[i] & 0xFFFFFFFFU]
    memcpy(boxes, spare, count * sizeof(Box))


cdef void grow(Box *boxes, uint64_t *keys, int64_t count, Node *node) noexcept nogil:
    """Cut the boxes at the highest bit in which their places differ. The nodes serve as spare."""
    cdef int64_t axis, half, split = 0, left = count
    cdef Box hull
    if count == 1:
        node[0] = Node(boxes[0], 0, MIXED)
        return
    if count > 2 and keys[0] >> 32 == keys[count - 1] >> 32:
        z_order(boxes, keys, count, <void *>((<size_t>node + 7) & ~<size_t>7))
    cdef uint64_t differs = (keys[0] ^ keys[count - 1]) >> 32, other
    while differs and left > 1:
        half = left >> 1
        other = (keys[0] ^ keys[split + half]) >> 32
        split, left = split + half * (other < (other ^ differs)), left - half
    split = split + 1 if differs else count // 2
    grow(boxes, keys, split, node + 1)
    grow(boxes + split, keys + split, count - split, node + 2 * split)
    hull = node[2 * split].box
    for axis in range(3):
        hull.first[axis] = min(hull.first[axis], node[1].box.first[axis])
        hull.last[axis] = max(hull.last[axis], node[1].box.last[axis])
    hull.site = hull.site if node[1].box.site == hull.site else MIXED
    node[0] = Node(hull, 2 * split, MIXED)


def build(int32_t[:, ::1] boxes, const int64_t[::1] cuts, int32_t[:, ::1] nodes):
    """Write a tree of the boxes between each two `cuts`, which it reorders.

    The tree of `n` boxes from box `i` on has `2 * n - 1` nodes, from node `2 * i` on.
    """
    cdef int64_t i, at
    cdef uint64_t[::1] keys = np.zeros(boxes.shape[0], np.uint64)
    with nogil:
        for i in range(cuts.shape[0] - 1):
            at = cuts[i]
            grow(<Box *>&boxes[at, 0], &keys[at], cuts[i + 1] - at, <Node *>&nodes[2 * at, 0])


cdef int64_t mark(Node *node, const int64_t *groups) noexcept nogil:
    cdef int64_t a, b
    if node.box.site == MIXED:
        a, b = mark(node + 1, groups), mark(node + node.skip, groups)
        node.group = b if a == HIDDEN else a if b == HIDDEN or a == b else MIXED
    return group_of(node, groups)


def regroup(int32_t[:, ::1] nodes, const int64_t[::1] groups):
    """Prepare the tree for searches that are given this group for each site."""
    with nogil:
        mark(<Node *>&nodes[0, 0], &groups[0])


cdef void gather(const Box *box, const Node *node, int64_t apart, Search *search) noexcept nogil:
    cdef Link *links = search.links
    cdef int64_t i, slot = search.count - 1
    if apart >= links[slot].distance or group_of(node, search.groups) == HIDDEN:
        return
    if node.box.site != MIXED:
        for i in range(slot):
            slot = i if links[i].other == node.box.site else slot
        if apart >= links[slot].distance:
            return
    if node.skip == 0:
        while slot and links[slot - 1].distance > apart:
            links[slot] = links[slot - 1]
            slot -= 1
        links[slot] = link(box, &node.box, apart, search.ruler)
        return
    cdef int64_t first = distance(box, &node[1].box, search.ruler)
    cdef int64_t second = distance(box, &node[node.skip].box, search.ruler)
    gather(box, node + (1 if first <= second else node.skip), min(first, second), search)
    gather(box, node + (node.skip if first <= second else 1), max(first, second), search)


def nearest(
    const int32_t[:, ::1] nodes, const int64_t[::1] groups, Grid grid,
    const int32_t[:, ::1] boxes, int64_t[:, :, ::1] links,
):
    """Improve `links[s]`, sorted links to distinct sites, by searching from each box of site s."""
    cdef int64_t i
    cdef Search search = Search(&grid.ruler, &groups[0], NULL, links.shape[1], 0)
    with nogil:
        for i in range(boxes.shape[0]):
            search.links = <Link *>&links[boxes[i, 6], 0, 0]
            gather(<const Box *>&boxes[i, 0], <const Node *>&nodes[0, 0], 0, &search)


cdef void approach(const Node *a, const Node *b, int64_t apart, Search *search) noexcept nogil:
    """Improve the link of the one group in `a`, if `b` holds a nearer site of another."""
    cdef int64_t own = group_of(a, search.groups), other = group_of(b, search.groups)
    if own == HIDDEN or other == HIDDEN or other == own:
        return
    # Of equal gaps the first is wanted, but of equal counts of steps any will do.
    if max(apart, search.enough) >= search.links[own].distance + (search.ruler.reach == 0):
        return
    if a.skip == 0 and b.skip == 0:
        offer(&search.links[own], link(&a.box, &b.box, apart, search.ruler))
        return
    cdef const Node *a1 = a
    cdef const Node *a2 = a
    cdef const Node *b1 = b
    cdef const Node *b2 = b
    if a.skip > b.skip:
        a1, a2 = a + 1, a + a.skip
    else:
        b1, b2 = b + 1, b + b.skip
    cdef int64_t first = distance(&a1.box, &b1.box, search.ruler)
    cdef int64_t second = distance(&a2.box, &b2.box, search.ruler)
    if first > second:
        a1, b1, first, a2, b2, second = a2, b2, second, a1, b1, first
    approach(a1, b1, first, search)
    approach(a2, b2, second, search)


cdef void link_each(const Node *node, const Node *root, Search *search) noexcept nogil:
    if group_of(node, search.groups) == MIXED:
        link_each(node + 1, root, search)
        link_each(node + node.skip, root, search)
    else:
        approach(node, root, distance(&node.box, &root.box, search.ruler), search)


def link_groups(
    const int32_t[:, ::1] nodes, const int64_t[:, ::1] roots, const int64_t[::1] groups, Grid grid,
    int64_t enough, int64_t[:, ::1] links,
):
    """Improve each group's link to another, until it is the shortest or no longer than `enough`.

    In each row of `roots`, the groups of the first tree look for others in the second.
    """
    cdef Search search = Search(&grid.ruler, &groups[0], <Link *>&links[0, 0], 1, enough)
    cdef const Node *first = <const Node *>&nodes[0, 0]
    cdef int64_t i
    with nogil:
        for i in range(roots.shape[0]):
            link_each(first + roots[i, 0], first + roots[i, 1], &search)
