from libc.stdint cimport int64_t, uint8_t

from skerry._kernels.common cimport Vector

cdef enum:
    FREE, OWN, GOAL, WALL  # What a cell is. From `REACHED` on, it tells the step that led there.
    REACHED
    START = 255


cdef class Detours:
    cdef const int64_t[:, ::1] steps
    cdef Vector queues[2]
    cdef Vector route

    cdef int64_t find(
        self, uint8_t *cells, const int64_t *sides, const int64_t *starts, int64_t count
    ) except -1 nogil
