"""Work on a batch of chunks in one call, without the GIL: reading files, and joining bits."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint64_t
from libc.stdio cimport FILE, _IONBF, fclose, feof, fopen, fread, setvbuf
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memset

import numpy as np


def read_files(list paths, int64_t longest):
    """The bytes of each file, or None if it cannot be read or is not shorter than `longest`."""
    cdef int64_t i, size, used = 0, count = len(paths)
    cdef int64_t[::1] starts = np.zeros(count + 1, np.int64)
    cdef int64_t[::1] sizes = np.full(count + 1, -1, np.int64)
    cdef const char **names = <const char **>malloc((count + 1) * sizeof(char *))
    cdef char *data = <char *>malloc(count * longest + 1)
    cdef FILE *file
    cdef bytes path
    try:
        if not names or not data:
            raise MemoryError
        for i in range(count):
            path = paths[i]
            names[i] = path
        with nogil:
            for i in range(count):
                file = fopen(names[i], "rb")
                if file:
                    setvbuf(file, NULL, _IONBF, 0)
                    size = fread(data + used, 1, longest, file)
                    if feof(file):
                        starts[i], sizes[i] = used, size
                        used += size
                    fclose(file)
        return [
            None if sizes[i] < 0 else PyBytes_FromStringAndSize(data + starts[i], sizes[i])
            for i in range(count)
        ]
    finally:
        free(names)
        free(data)


ctypedef struct Stretch:
    const uint64_t *bits  # NULL if all its pixels have one value.
    int64_t words, plane_step, row_step
    int value


def join_row(uint64_t[:, :, :] target, list chunks, int64_t words, int64_t plane, int64_t row):
    """Fill `target` from a row of chunks, of `words` each but the last, from a plane and a row.

    A chunk is its packed pixels, in C order, or the one value that they all have.
    """
    cdef int64_t i, p, r, w, count = 0, left = target.shape[2]
    cdef Stretch *stretches = <Stretch *>calloc(len(chunks) + 1, sizeof(Stretch))
    cdef Stretch *at = NULL
    cdef Py_buffer view
    cdef const uint64_t *old
    cdef uint64_t *new
    if not stretches:
        raise MemoryError
    try:
        before = None
        for chunk in chunks:
            if chunk is not before or not isinstance(chunk, bool):
                at, count = stretches + count, count + 1
            at.words += min(words, left)
            left, before = left - words, chunk
            if isinstance(chunk, bool):
                at.value = 255 * chunk
                continue
            PyObject_GetBuffer(chunk, &view, PyBUF_C_CONTIGUOUS)
            at.plane_step, at.row_step = view.strides[0] // 8, view.shape[view.ndim - 1]
            at.bits = <const uint64_t *>view.buf + plane * at.plane_step + row * at.row_step
            PyBuffer_Release(&view)  # The list keeps it alive.
        with nogil:
            for p in range(target.shape[0]):
                for r in range(target.shape[1]):
                    new = &target[p, r, 0]
                    for i in range(count):
                        at = stretches + i
                        if at.bits:
                            old = at.bits + p * at.plane_step + r * at.row_step
                            if at.words == 8:  # The usual tile, in a copy of a known size.
                                memcpy(new, old, 64)
                            else:
                                for w in range(at.words):
                                    new[w] = old[w]
                        else:
                            memset(new, at.value, 8 * at.words)
                        new += at.words
    finally:
        free(stretches)
