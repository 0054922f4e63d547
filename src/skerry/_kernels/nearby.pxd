# Boxes, the nodes of their k-d tree, and the distance between them. See nearby.pyx.

from libc.math cimport M_PI_2, sin
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

cdef enum:
    HIDDEN = -1  # The group of a site that searches pass over.
    MIXED = -2  # The site or group of a subtree that holds several.


cdef struct Box:
    int32_t first[3]
    int32_t last[3]
    int32_t site


cdef struct Node:
    Box box
    int32_t skip, group


cdef struct Link:  # The two nearest pixels of two sites.
    int64_t distance, site, pixel, other, other_pixel


cdef struct Ruler:
    int64_t sides[3]
    int64_t periods[3]  # The side of an axis that wraps, and otherwise 0.
    int64_t reach  # 0 for gaps between boxes, rather than counts of steps.
    double steps[3]
    int latitude  # Its axis on a graticule, and otherwise 0.
    const double *meridian
    const double *radii


cdef class Grid:
    cdef Ruler ruler
    cdef const double[::1] meridian, radii


cdef inline int64_t offset(const Box *a, const Box *b, int axis) noexcept nogil:
    return max(a.first[axis] - b.last[axis], b.first[axis] - a.last[axis], 0)


cdef inline int64_t around(const Box *a, const Box *b, int axis, int64_t period) noexcept nogil:
    return period - max(a.last[axis], b.last[axis]) + min(a.first[axis], b.first[axis])


cdef inline double radius(const Box *box, const Ruler *ruler) noexcept nogil:
    """The least radius of a box's parallels."""
    return min(ruler.radii[box.first[ruler.latitude]], ruler.radii[box.last[ruler.latitude]])


cdef inline int64_t rank(
    const Box *a, const Box *b, const int64_t *apart, const Ruler *ruler
) noexcept nogil:
    """An integer that grows with the gap between boxes that are so far `apart` on each axis.

    It has the bits of the gap's square, or of its haversine. The last two count the axes on which
    the boxes are apart, so that of equal gaps the straightest is least.
    """
    cdef int axis = ruler.latitude
    cdef int64_t bits, near
    cdef double total = 0, part
    if axis:
        if apart[axis] > 1:
            near = min(a.last[axis], b.last[axis])
            total = sin(ruler.meridian[near + apart[axis]] - ruler.meridian[near + 1]) ** 2
        if apart[3 - axis] > 1:
            part = sin(min((apart[3 - axis] - 1) * ruler.steps[3 - axis], M_PI_2))
            total += part * part * (radius(a, ruler) * radius(b, ruler))
    else:
        for axis in range(3):
            part = max(apart[axis] - 1, 0) * ruler.steps[axis]
            total += part * part
    memcpy(&bits, &total, 8)
    return (bits & ~3) + (apart[0] != 0) + (apart[1] != 0) + (apart[2] != 0)


cdef inline int64_t distance(const Box *a, const Box *b, const Ruler *ruler) noexcept nogil:
    """No more than the distance between any pixel of one box and any of the other."""
    cdef int64_t planes = offset(a, b, 0), rows = offset(a, b, 1), cols = offset(a, b, 2)
    cdef int64_t apart[3]
    cdef int axis
    if ruler.reach == 1:
        return planes + rows + cols
    if ruler.reach:
        return max(planes, rows, cols, (planes + rows + cols + 1) >> 1 if ruler.reach == 2 else 0)
    apart[0], apart[1], apart[2] = planes, rows, cols
    for axis in range(3):
        if ruler.periods[axis]:
            apart[axis] = min(apart[axis], around(a, b, axis, ruler.periods[axis]))
    return rank(a, b, apart, ruler)


cdef inline Link link(const Box *a, const Box *b, int64_t apart, const Ruler *ruler) noexcept nogil:
    cdef int64_t at, to, pixel = 0, other = 0
    cdef int axis
    for axis in range(3):
        at = min(max(b.first[axis], a.first[axis]), a.last[axis])
        to = min(max(at, b.first[axis]), b.last[axis])
        if ruler.periods[axis] and around(a, b, axis, ruler.periods[axis]) < offset(a, b, axis):
            at, to = (a.first[axis], b.last[axis]) if at < to else (a.last[axis], b.first[axis])
        pixel, other = pixel * ruler.sides[axis] + at, other * ruler.sides[axis] + to
    return Link(apart, a.site, pixel, b.site, other)


cdef inline void offer(Link *best, Link found) noexcept nogil:
    """Keep the shorter link, and of equals the one whose pixels come first."""
    if found.distance != best.distance:
        if found.distance < best.distance:
            best[0] = found
    elif found.pixel < best.pixel or (
        found.pixel == best.pixel and found.other_pixel < best.other_pixel
    ):
        best[0] = found
