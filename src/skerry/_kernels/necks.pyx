"""Flooding the thin pixels round bodies, widest first, to find the widest ways between them.

A *body* is a component of the wide pixels, and the largest body of a component is its *root*. The
other foreground pixels are *thin*, and are numbered in raster order. An image is a volume of one
plane, and a pixel is given by its flat index.
"""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free

from skerry._kernels.common cimport Vector, find, reserve
from skerry._kernels.lines cimport first_past, run_at
from skerry._kernels.widths cimport WidthGauge

cdef enum:
    NOTHING = -1  # Below it are the runs of wide pixels, and from 0 the thin pixels.


cdef struct Entry:
    double squared_width
    int64_t order
    int64_t pixel
    int32_t body
    int32_t step


cdef inline bint precedes(const Entry *a, const Entry *b) noexcept:
    if a.squared_width != b.squared_width:
        return a.squared_width > b.squared_width
    return a.order < b.order


@cython.final
cdef class BodyFlood:
    """`runs` and `wide` are each offsets, spans, labels, and the pixels before each run."""

    cdef WidthGauge gauge
    cdef const int64_t[::1] offsets, before, wide_offsets, wide_before, roots
    cdef const int64_t[:, ::1] spans, wide_spans, steps
    cdef const int32_t[::1] components, bodies, homes
    cdef int32_t[::1] owners  # For each thin pixel, 0 or its body plus 1.
    cdef uint8_t[::1] marks  # For each thin pixel, 0 or the step that flooded it plus 1.
    cdef int64_t[::1] sets
    cdef int64_t shape[3]
    cdef bint wraps[3]
    cdef double width
    cdef Vector queue
    cdef int64_t size, order
    cdef readonly list links

    def __init__(self, gauge, double width, shape, wraps, steps, runs, wide, homes, roots):
        """`homes` has the component of each body, and `roots` its root."""
        self.gauge, self.width, self.steps = gauge, width, steps
        self.shape, self.wraps, self.homes, self.roots = shape, wraps, homes, roots
        self.offsets, self.spans, self.components, self.before = runs
        self.wide_offsets, self.wide_spans, self.bodies, self.wide_before = wide
        thin = self.before[len(self.spans)] - self.wide_before[len(self.wide_spans)]
        self.owners, self.marks = np.zeros(thin, np.int32), np.zeros(thin, np.uint8)
        self.sets, self.links = np.arange(len(roots)), []
        self.surround(True)

    def __dealloc__(self):
        free(self.queue.items)

    def flood(self, int64_t pixels):
        """Flood up to so many more pixels, and tell whether every body has reached its root.

        Where two floods meet, `links` gains the two pixels and their bodies.
        """
        cdef Entry entry
        cdef int64_t step, pixel, found, own, other, root, i
        cdef int64_t at[3]
        cdef int64_t unseen[26][3]
        cdef int count
        while self.size and pixels:
            entry, pixels = self.pop(), pixels - 1
            own, root = find(&self.sets[0], entry.body), self.roots[entry.body]
            if own == root:
                continue
            self.split(entry.pixel, at)
            found = self.beside(at, -1, entry.body, &pixel)
            if self.marks[found]:
                continue
            self.owners[found], self.marks[found], count = entry.body + 1, entry.step + 1, 0
            for step in range(self.steps.shape[0]):
                if (found := self.beside(at, step, entry.body, &pixel)) == NOTHING:
                    continue
                other = self.bodies[-2 - found] if found < 0 else self.owners[found] - 1
                if other >= 0 and find(&self.sets[0], other) == own:
                    continue
                if found >= 0 and not self.marks[found]:
                    unseen[count][0], unseen[count][1], unseen[count][2] = pixel, step, found
                    count += 1
                    continue
                self.links.append((entry.pixel, pixel, entry.body, other))
                other = find(&self.sets[0], other)
                self.sets[own] = self.sets[other] = other if other == root else own
                own = self.sets[own]
            for i in range(count if own != root else 0):
                self.push(unseen[i][0], unseen[i][2], entry.body, unseen[i][1])
        return not self.size

    def ways(self):
        """The thin pixels of each link's way from one body to the other, and how many it has."""
        pixels, counts = [], []
        for first, second, body, _ in self.links:
            way = self.way_back(first, body)[::-1] + self.way_back(second, body)
            pixels.append(np.array(way, np.int64))
            counts.append(len(way))
        return np.concatenate([np.zeros(0, np.int64), *pixels]), np.array(counts, np.int64)

    def share(self, double slack):
        """Give each thin pixel to the nearest body but the roots, and count each one's.

        Those in a root's discs, or within `slack` of them, go to none. It ends the flood.
        """
        cdef int64_t done = 0, depth = 0, stop, step, pixel, found, body
        cdef int64_t at[3]
        cdef double longest = max(
            self.gauge.plane_step * self.gauge.is_volume,
            self.gauge.row_steps[0],
            max([self.gauge.col_steps[i] for i in range(2 * self.gauge.size[1] + 1)]),
        )
        cdef int64_t[::1] areas = np.zeros(len(self.roots), np.int64)
        self.owners, self.marks, self.size = np.zeros(len(self.owners), np.int32), None, 0
        self.surround(False)
        while self.size:
            depth, stop = depth + 1, self.size
            for done in range(0, stop, 2):
                self.split(self.queue.items[done], at)
                body = self.queue.items[done + 1]
                areas[body] += 1
                for step in range(self.steps.shape[0]):
                    found = self.beside(at, step, body, &pixel)
                    if found < 0 or self.owners[found]:
                        continue
                    if 2 * depth * longest > self.width and self.is_near_root(pixel, body, slack):
                        self.owners[found] = -1
                    else:
                        self.claim(pixel, found, body)
            self.size -= stop
            for done in range(self.size):
                self.queue.items[done] = self.queue.items[stop + done]
        return np.asarray(areas)

    def bodies_at(self, const int64_t[::1] pixels):
        """After `share`, the body that each pixel went to, or a number below 0."""
        out = np.full(len(pixels), -1, np.int64)
        cdef int64_t[::1] bodies = out
        cdef int64_t i, found
        for i in range(pixels.shape[0]):
            found = self.look_up(pixels[i] // self.shape[2], pixels[i] % self.shape[2], -1)
            if found != NOTHING:
                bodies[i] = self.bodies[-2 - found] if found < 0 else self.owners[found] - 1
        return out

    cdef int surround(self, bint flooding) except -1:
        """Queue the thin neighbours of every body but the roots."""
        cdef int64_t line, run, step, body, pixel, found
        cdef int64_t at[3]
        for line in range(self.wide_offsets.shape[0] - 1):
            for run in range(self.wide_offsets[line], self.wide_offsets[line + 1]):
                body = self.bodies[run]
                for step in range(self.steps.shape[0] if self.roots[body] != body else 0):
                    at[0], at[1] = line // self.shape[1], line % self.shape[1]
                    at[2] = self.wide_spans[run, 0]
                    while at[2] < self.wide_spans[run, 1]:
                        found = self.beside(at, step, body, &pixel)
                        at[2] += 1
                        if found < NOTHING:
                            at[2] += self.wide_spans[-2 - found, 1] - 1 - pixel % self.shape[2]
                        elif found >= 0 and flooding and self.owners[found] != body + 1:
                            self.push(pixel, found, body, step)
                        elif found >= 0 and not self.owners[found]:
                            self.claim(pixel, found, body)
        return 0

    cdef inline void split(self, int64_t pixel, int64_t *at) noexcept:
        cdef int64_t line = pixel // self.shape[2]
        at[0] = line // self.shape[1] if self.shape[0] > 1 else 0
        at[1], at[2] = line - at[0] * self.shape[1], pixel - line * self.shape[2]

    cdef inline int64_t moved(self, int axis, int64_t position) noexcept:
        """A position brought into the mask round a seam, or -1."""
        if 0 <= position < self.shape[axis]:
            return position
        if not self.wraps[axis]:
            return -1
        return (position % self.shape[axis] + self.shape[axis]) % self.shape[axis]

    cdef inline int64_t beside(
        self, const int64_t *at, int64_t step, int64_t body, int64_t *pixel
    ) noexcept:
        """What lies a step away in a body's component. The step -1 goes nowhere."""
        cdef int64_t z = at[0], y = at[1], x = at[2]
        if step >= 0:
            z, y = self.moved(0, z + self.steps[step, 0]), self.moved(1, y + self.steps[step, 1])
            x = self.moved(2, x + self.steps[step, 2])
        pixel[0] = (z * self.shape[1] + y) * self.shape[2] + x
        return NOTHING if (z | y | x) < 0 else self.look_up(z * self.shape[1] + y, x, body)

    cdef inline int64_t look_up(self, int64_t line, int64_t x, int64_t body) noexcept:
        cdef int64_t run = run_at(&self.offsets[0], &self.spans[0, 0], line, x)
        if run < 0 or (body >= 0 and self.components[run] != self.homes[body]):
            return NOTHING
        cdef int64_t stop = self.wide_offsets[line + 1]
        cdef int64_t wide = first_past(&self.wide_spans[0, 0], self.wide_offsets[line], stop, x)
        if wide < stop and self.wide_spans[wide, 0] <= x:
            return -2 - wide
        return self.before[run] + x - self.spans[run, 0] - self.wide_before[wide]

    cdef list way_back(self, int64_t pixel, int64_t body):
        cdef int64_t found, axis
        cdef int64_t at[3]
        way = []
        self.split(pixel, at)
        while (found := self.beside(at, -1, body, &pixel)) >= 0:
            way.append(pixel)
            for axis in range(3):
                at[axis] = self.moved(axis, at[axis] - self.steps[self.marks[found] - 1, axis])
        return way

    cdef bint is_near_root(self, int64_t pixel, int64_t body, double slack) noexcept:
        cdef int64_t at[3]
        cdef int64_t dz, dy, z, y, x, turn, line, run, first, stop, chord, cols = self.shape[2]
        self.split(pixel, at)
        cdef int64_t row = 2 * (at[1] - self.gauge.corner[1]) + 1
        cdef double room, radius = self.width / 2 + slack, row_step = self.gauge.row_steps[row]
        cdef int64_t deep = min(<int64_t>(radius / self.gauge.plane_step), self.shape[0] - 1)
        cdef int64_t tall = min(<int64_t>(radius / row_step), self.shape[1] - 1)
        for dz in range(-deep, deep + 1):
            for dy in range(-tall, tall + 1):
                z, y = self.moved(0, at[0] + dz), self.moved(1, at[1] + dy)
                room = radius**2 - (dz * self.gauge.plane_step) ** 2 - (dy * row_step) ** 2
                if room < 0 or (z | y) < 0:
                    continue
                chord = <int64_t>(sqrt(room) / self.gauge.col_steps[row])
                line = z * self.shape[1] + y
                first, stop = self.wide_offsets[line], self.wide_offsets[line + 1]
                for turn in range(-self.wraps[2], self.wraps[2] + 1):
                    x = at[2] + turn * cols
                    run = first_past(&self.wide_spans[0, 0], first, stop, x - chord)
                    while run < stop and self.wide_spans[run, 0] <= x + chord:
                        if self.bodies[run] == self.roots[body]:
                            return True
                        run += 1
        return False

    cdef inline int claim(self, int64_t pixel, int64_t thin, int64_t body) except -1:
        reserve(&self.queue, self.size + 2)
        self.queue.items[self.size], self.queue.items[self.size + 1] = pixel, body
        self.owners[thin] = body + 1
        self.size += 2
        return 0

    cdef int push(self, int64_t pixel, int64_t thin, int64_t body, int64_t step) except -1:
        cdef int64_t at[3]
        cdef int64_t place = self.size
        self.split(pixel, at)
        cdef double squared = self.gauge.squared(at[0], at[1], at[2], self.width**2)
        cdef Entry entry = Entry(squared, self.order, pixel, body, step)
        self.owners[thin], self.order, self.size = body + 1, self.order + 1, self.size + 1
        reserve(&self.queue, self.size * sizeof(Entry) // 8)
        cdef Entry *heap = <Entry *>self.queue.items
        while place and precedes(&entry, &heap[(place - 1) >> 1]):
            heap[place] = heap[(place - 1) >> 1]
            place = (place - 1) >> 1
        heap[place] = entry
        return 0

    cdef Entry pop(self) noexcept:
        cdef Entry *heap = <Entry *>self.queue.items
        cdef Entry first = heap[0]
        cdef int64_t place = 0, child
        self.size -= 1
        while (child := 2 * place + 1) < self.size:
            child += precedes(&heap[child + 1], &heap[child])
            if not precedes(&heap[child], &heap[self.size]):
                break
            heap[place], place = heap[child], child
        heap[place] = heap[self.size]
        return first
