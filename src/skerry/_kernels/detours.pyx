"""The way round obstacles that adds the fewest pixels, in cells that have a wall round them."""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free

from skerry._kernels.common cimport reserve
from skerry._kernels.pairs cimport table


@cython.final
cdef class Detours:
    """A breadth-first search by the given `steps`. A FREE cell costs 1, and an OWN cell nothing."""

    def __init__(self, steps):
        self.steps = steps

    def __dealloc__(self):
        free(self.queues[0].items)
        free(self.queues[1].items)
        free(self.route.items)

    cdef int64_t find(
        self, uint8_t *cells, const int64_t *sides, const int64_t *starts, int64_t count
    ) except -1 nogil:
        """Write the cells from a GOAL back to a start in `route`, and count them; 0 for no way."""
        cdef int64_t moves[26]
        cdef int64_t sizes[2]
        cdef int64_t i, step, cell, to, length = 0
        cdef int now = 0, later
        for step in range(self.steps.shape[0]):
            moves[step] = (self.steps[step, 0] * sides[1] + self.steps[step, 1]) * sides[2]
            moves[step] += self.steps[step, 2]
        reserve(&self.queues[0], count)
        for i in range(count):
            self.queues[0].items[i], cells[starts[i]] = starts[i], START
        sizes[0] = count
        while sizes[now]:
            i = sizes[1 - now] = 0
            while i < sizes[now]:
                cell, i = self.queues[now].items[i], i + 1
                for step in range(self.steps.shape[0]):
                    to = cell + moves[step]
                    if cells[to] == GOAL:
                        cells[to] = REACHED + step
                        while True:
                            reserve(&self.route, length + 1)
                            self.route.items[length], length = to, length + 1
                            if cells[to] == START:
                                return length
                            to -= moves[cells[to] - REACHED]
                    if cells[to] <= OWN:
                        later, cells[to] = now ^ (cells[to] == FREE), REACHED + step
                        reserve(&self.queues[later], sizes[later] + 1)
                        self.queues[later].items[sizes[later]] = to
                        sizes[later] += 1
            now = 1 - now
        return 0

    def search(self, uint8_t[:, :, ::1] cells, const int64_t[::1] starts):
        """The flat indices of a way from a GOAL back to one of `starts`. It spoils `cells`."""
        cdef int64_t length
        cdef int64_t sides[3]
        sides[0], sides[1], sides[2] = cells.shape[0], cells.shape[1], cells.shape[2]
        with nogil:
            length = self.find(&cells[0, 0, 0], sides, &starts[0], starts.shape[0])
        return table(&self.route, length, 1)[:, 0]
