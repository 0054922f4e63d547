from libc.stdint cimport int64_t


cdef class WidthGauge:
    cdef object arrays
    cdef const int64_t *offsets
    cdef const int64_t *spans
    cdef const int64_t *values
    cdef const int64_t *following
    cdef const double *row_steps
    cdef const double *col_steps
    cdef double plane_step
    cdef int64_t corner[3]
    cdef int64_t size[3]
    cdef bint is_volume

    cdef double squared(self, int64_t z, int64_t y, int64_t x, double most) noexcept nogil
