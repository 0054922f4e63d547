from libc.stdint cimport int64_t
from libc.string cimport memcpy

from skerry._kernels.common cimport Vector
from skerry._kernels.nearby cimport Box, Grid, Node, Ruler


cdef class PairSearch:
    cdef Grid grid
    cdef const Ruler *ruler
    cdef int64_t limit, most, count, steps
    cdef int64_t member  # One site of the trees that are being walked.
    cdef Vector found

    cdef bint settled(self, const Node *a, const Node *b, int64_t apart) noexcept nogil
    cdef int meet(self, const Box *a, const Box *b, int64_t apart) except -1 nogil
    cdef void review(self, Node *node) noexcept nogil
    cdef int across(self, Node *a, Node *b, int64_t apart) except -1 nogil
    cdef int inside(self, Node *node) except -1 nogil


cdef inline object table(const Vector *vector, int64_t rows, int64_t columns):
    """A copy of a vector's first items."""
    import numpy as np

    found = np.empty((rows, columns), np.int64)
    cdef int64_t[:, ::1] view = found
    if rows:
        memcpy(&view[0, 0], vector.items, rows * columns * sizeof(int64_t))
    return found
