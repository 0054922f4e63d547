"""Widths from runs: of single pixels, and the pixels of a window that are at least so wide.

Discs are centred on the *half grid* of pixels' centres, corners and middles of sides. Positions on
it are doubled, so that pixel x spans 2x to 2x + 2, and a doubled radius is a diameter. Beyond the
runs' window there is no background. An image is a volume of one plane.
"""

import numpy as np

from libc.math cimport ceil, sqrt
from libc.stdint cimport int64_t, uint64_t

from skerry._kernels.lines cimport first_past, run_at

cdef int64_t FAR = 1LL << 60


cdef inline int64_t apart(int64_t point, int64_t pixel) noexcept nogil:
    """From a point of the half grid to a pixel's box, along one axis."""
    return max(2 * pixel - point, point - 2 * pixel - 2, 0)


cdef inline void set_bits(uint64_t *line, int64_t first, int64_t last) noexcept nogil:
    cdef uint64_t ones = ~(<uint64_t>0), head = ones << (first & 63)
    cdef int64_t word
    for word in range(first >> 6, last >> 6):
        line[word] |= head
        head = ones
    line[last >> 6] |= head & ones >> (63 - (last & 63))


cdef class WidthGauge:
    """The runs of a window, and the size of its pixels at each row of the half grid.

    `following` has, for each line, the first from there on that may hold background.
    """

    def __init__(
        self, const int64_t[::1] offsets, const int64_t[:, ::1] spans, const int64_t[::1] values,
        const int64_t[::1] following, corner, size, bint is_volume,
        double plane_step, const double[::1] row_steps, const double[::1] col_steps,
    ):
        self.arrays = offsets, spans, values, following, row_steps, col_steps
        self.offsets, self.spans, self.following = &offsets[0], &spans[0, 0], &following[0]
        if values is not None:
            self.values = &values[0]
        self.corner, self.size, self.is_volume = corner, size, is_volume
        self.plane_step, self.row_steps, self.col_steps = plane_step, &row_steps[0], &col_steps[0]

    def widths(self, const int64_t[:, ::1] pixels, double most):
        """The width of each pixel, or `most` if that is less. Background has the width 0."""
        out = np.empty(len(pixels))
        cdef double[::1] found = out
        cdef int64_t i
        with nogil:
            for i in range(pixels.shape[0]):
                found[i] = self.squared(pixels[i, 0], pixels[i, 1], pixels[i, 2], most * most)
                found[i] = sqrt(found[i]) if found[i] < most * most else most
        return out

    cdef double squared(self, int64_t z, int64_t y, int64_t x, double most) noexcept nogil:
        """A pixel's squared width, up to `most`. Planes are visited from the nearest outwards."""
        z, y, x = z - self.corner[0], y - self.corner[1], x - self.corner[2]
        cdef int64_t turn, plane, own = run_at(self.offsets, self.spans, z * self.size[1] + y, x)
        cdef int i, j
        cdef double nearest[3][9]
        cdef double flat[9]
        cdef double depths[3]
        cdef double widest = most, depth
        if own < 0 or not self.is_volume:
            return 0 if own < 0 else in_plane(self, z, y, x, own, most, flat)
        for i in range(3):
            for j in range(9):
                nearest[i][j] = most
        for turn in range(2 * self.size[0]):
            plane = z + ((turn + 1) >> 1 if turn & 1 else -(turn >> 1))
            for i in range(3):
                depths[i] = (apart(2 * z + i, plane) * self.plane_step) ** 2
            if (depth := min(depths[0], depths[2])) >= widest:
                break
            if 0 <= plane < self.size[0]:
                in_plane(self, plane, y, x, own, widest - depth, flat)
                widest = 0
                for i in range(3):
                    for j in range(9):
                        nearest[i][j] = min(nearest[i][j], depths[i] + flat[j])
                        widest = max(widest, nearest[i][j])
        return widest

    def background(self, corner, int64_t cols, uint64_t[:, :, ::1] bits):
        """Set the bits of the background, in a blank window at `corner`."""
        cdef int64_t top = corner[0] - self.corner[0], first = corner[1] - self.corner[1]
        cdef int64_t left = corner[2] - self.corner[2], end = min(left + cols, self.size[2])
        cdef int64_t z, y, line, run, start, stop
        with nogil:
            for z in range(max(top, 0), min(top + bits.shape[0], self.size[0])):
                for y in range(max(first, 0), min(first + bits.shape[1], self.size[1])):
                    line, start = z * self.size[1] + y, max(left, 0)
                    run = first_past(self.spans, self.offsets[line], self.offsets[line + 1], start)
                    while start < end:
                        stop = self.spans[2 * run] if run < self.offsets[line + 1] else end
                        stop = min(stop, end)
                        if start < stop:
                            set_bits(&bits[z - top, y - first, 0], start - left, stop - left - 1)
                        start = self.spans[2 * run + 1] if stop < end else end
                        run += 1

    def erode(self, corner, int64_t cols, double width, uint64_t[:, :, ::1] bits):
        """Set the bits of the pixels of at least `width`, in a blank window at `corner`."""
        cdef int64_t top = corner[0] - self.corner[0], first = corner[1] - self.corner[1]
        cdef int64_t left = corner[2] - self.corner[2], rows = self.size[1]
        cdef int64_t deep = <int64_t>min(width / self.plane_step, 2 * self.size[0]) + 1
        cdef double least = self.row_steps[2 * first]
        cdef int64_t z, y, i, j, plane, row, line, stop, count, tall
        for y in range(2 * first, 2 * (first + bits.shape[1]) + 1):
            least = min(least, self.row_steps[y])
        tall = <int64_t>min(width / least, 2 * rows) + 1
        cdef int64_t[:, ::1] chords = np.zeros((deep + 2, tall + 2), np.int64)
        cdef int64_t[:, :, ::1] lists = np.empty((2, cols + 2, 3), np.int64)
        cdef int64_t *kept = &lists[0, 0, 0]
        cdef int64_t *spare = &lists[1, 0, 0]
        cdef double row_step = 0, col_step = 0, room
        with nogil:
            for z in range(2 * top, 2 * (top + bits.shape[0]) + 1 if self.is_volume else 1):
                for y in range(2 * first, 2 * (first + bits.shape[1]) + 1):
                    if row_step != self.row_steps[y] or col_step != self.col_steps[y]:
                        row_step, col_step = self.row_steps[y], self.col_steps[y]
                        for i in range(deep if self.is_volume else 1):
                            for j in range(tall):
                                room = width**2 - (i * self.plane_step) ** 2 - (j * row_step) ** 2
                                chords[i, j] = <int64_t>ceil(sqrt(max(room, 0)) / col_step)
                    line = min(z >> 1, self.size[0] - 1) * rows + min(y >> 1, rows - 1)
                    kept[0], kept[1] = 2 * left, 2 * (left + cols)
                    count = narrowed(self, line, chords[0, 0], kept, 1, spare, True)
                    kept, spare = spare, kept
                    plane = max((z - deep - 1) >> 1, 0)
                    while count and plane < min(((z + deep) >> 1) + 1, self.size[0]):
                        i = apart(z, plane)
                        line = self.following[plane * rows + max((y - tall - 1) >> 1, 0)]
                        stop = plane * rows + min(((y + tall) >> 1) + 1, rows)
                        while count and line < stop:
                            if (j := chords[i, apart(y, line - plane * rows)]):
                                count = narrowed(self, line, j, kept, count, spare, False)
                                kept, spare = spare, kept
                            line = self.following[line + 1]
                        plane += 1
                    for i in range(count):
                        for plane in range(
                            max(((z - 1) >> 1) - top, 0), min((z >> 1) - top + 1, bits.shape[0])
                        ):
                            for row in range(
                                max(((y - 1) >> 1) - first, 0),
                                min((y >> 1) - first + 1, bits.shape[1]),
                            ):
                                set_bits(
                                    &bits[plane, row, 0],
                                    max(((kept[3 * i] - 1) >> 1) - left, 0),
                                    min((kept[3 * i + 1] >> 1) - left, cols - 1),
                                )


cdef inline double in_plane(
    WidthGauge gauge, int64_t plane, int64_t y, int64_t x, int64_t own, double most, double *nearest
) noexcept nogil:
    """The squared diameters, up to `most`, at the nine points of a pixel in one plane alone.

    It gives the greatest. `own` is a run of the class that the discs are to hold.
    """
    cdef int64_t rows = gauge.size[1], away, row, run, left, right
    cdef const double *row_steps = gauge.row_steps + 2 * y
    cdef const double *col_steps = gauge.col_steps + 2 * y
    cdef double down, widest = most, row_step = min(row_steps[0], row_steps[1], row_steps[2])
    cdef double col_step = min(col_steps[0], col_steps[1], col_steps[2])
    cdef double across[3]
    cdef int j, k
    for j in range(9):
        nearest[j] = most
    for away in range(max(y + 1, rows - y)):
        if (max(2 * away - 2, 0) * row_step) ** 2 >= widest:
            break
        row = y - away if y >= away else y + away
        while row < rows:
            run = run_at(gauge.offsets, gauge.spans, plane * rows + row, x)
            across[0] = across[1] = across[2] = 0
            if run >= 0 and (gauge.values == NULL or gauge.values[run] == gauge.values[own]):
                left, right = gauge.spans[2 * run], gauge.spans[2 * run + 1]
                left = 2 * (x - left) if left else FAR
                right = 2 * (right - x) if right < gauge.size[2] else FAR
                for k in range(3):
                    across[k] = min(left + k, right - k)
            if (min(across[0], across[2]) * col_step) ** 2 < widest:
                widest = 0
                for j in range(3):
                    down = (apart(2 * y + j, row) * row_steps[j]) ** 2
                    for k in range(3):
                        nearest[3 * j + k] = min(
                            nearest[3 * j + k], down + (across[k] * col_steps[j]) ** 2
                        )
                        widest = max(widest, nearest[3 * j + k])
            row = y + away if row < y else rows
    return widest


cdef inline int64_t narrowed(
    WidthGauge gauge, int64_t line, int64_t chord, const int64_t *stretches, int64_t count,
    int64_t *out, bint any_class,
) noexcept nogil:
    """The parts of some stretches that lie at least `chord` inside a run of a line.

    A stretch is its first point, its last, and its class. It gives the number of those in `out`.
    """
    cdef const int64_t *spans = gauge.spans
    cdef const int64_t *values = gauge.values
    cdef int64_t i = 0, size = 0, first, last, stop = gauge.offsets[line + 1], cols = gauge.size[2]
    cdef int64_t run = first_past(spans, gauge.offsets[line], stop, (stretches[0] >> 1) - 1)
    cdef bint ends_first
    while i < count and run < stop:
        first = 2 * spans[2 * run] + chord if spans[2 * run] else 0
        last = 2 * spans[2 * run + 1] - chord if spans[2 * run + 1] < cols else FAR
        ends_first = last < stretches[3 * i + 1]
        out[3 * size] = first = max(first, stretches[3 * i])
        out[3 * size + 1] = last = min(last, stretches[3 * i + 1])
        if values == NULL:
            size += first <= last
        else:
            out[3 * size + 2] = values[run]
            size += first <= last and (any_class or values[run] == stretches[3 * i + 2])
        run += ends_first
        i += not ends_first
    return size
