"""A k-d tree of boxes, and searches for what lies nearest in it.

A box is seven int32: its first `plane, row, col`, its last, and its site. An image has one plane.
A node is the box round its subtree, then `skip` and `group`. Its children lie 1 and `skip` nodes
on; a leaf has `skip` 0. Links name pixels by their flat index.
"""

from libc.stdint cimport int32_t, int64_t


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


cdef void grow(Box *boxes, int64_t count, Node *node) noexcept nogil:
    cdef int64_t i, axis, middle, longest = 2, split = 0
    cdef Box box, hull = boxes[0]
    cdef int32_t latest[3]  # The greatest first coordinate of any box.
    for axis in range(3):
        latest[axis] = hull.first[axis]
    for i in range(1, count):
        for axis in range(3):
            hull.first[axis] = min(hull.first[axis], boxes[i].first[axis])
            hull.last[axis] = max(hull.last[axis], boxes[i].last[axis])
            latest[axis] = max(latest[axis], boxes[i].first[axis])
        hull.site = hull.site if boxes[i].site == hull.site else MIXED
    node[0] = Node(hull, 0, MIXED)
    if count == 1:
        return
    for axis in range(2):
        if latest[axis] - hull.first[axis] > latest[longest] - hull.first[longest]:
            longest = axis
    middle = (<int64_t>hull.first[longest] + latest[longest]) // 2
    for i in range(count):
        axis = boxes[i].first[longest] <= middle
        box = boxes[i]
        boxes[i] = boxes[split]
        boxes[split] = box
        split += axis
    split = count // 2 if split == count else split
    node.skip = 2 * split
    grow(boxes, split, node + 1)
    grow(boxes + split, count - split, node + node.skip)


def build(int32_t[:, ::1] boxes, const int64_t[::1] cuts, int32_t[:, ::1] nodes):
    """Write a tree of the boxes between each two `cuts`, which it reorders.

    The tree of `n` boxes from box `i` on has `2 * n - 1` nodes, from node `2 * i` on.
    """
    cdef int64_t i
    with nogil:
        for i in range(cuts.shape[0] - 1):
            grow(<Box *>&boxes[cuts[i], 0], cuts[i + 1] - cuts[i], <Node *>&nodes[2 * cuts[i], 0])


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
        approach(node, root, 0, search)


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
