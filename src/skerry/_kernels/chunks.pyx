"""Work on a batch of chunks in one call, without the GIL: reading files, and joining bits."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint64_t
from libc.stdio cimport FILE, _IONBF, fclose, feof, fopen, fread, setvbuf
from libc.stdlib cimport free, malloc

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


def join_row(uint64_t[:, :, :] target, list chunks, int64_t words, int64_t plane, int64_t row):
    """Fill `target` from a row of chunks, of `words` each but the last, from a plane and a row.

    A chunk is its packed pixels, in C order, or the one value that they all have.
    """
    cdef int64_t i, p, r, w, size, count = len(chunks)
    cdef const uint64_t[:, :, ::1] volume
    cdef const uint64_t[:, ::1] image
    cdef int64_t[:, ::1] table = np.zeros((count, 3), np.int64)  # An address and two steps.
    cdef const uint64_t *old
    cdef uint64_t *new
    cdef uint64_t word
    for i, chunk in enumerate(chunks):
        if chunk is True or chunk is False:
            table[i, 1] = -(chunk is True)
        elif chunk.ndim == 2:
            image = chunk
            table[i, 0], table[i, 1] = <int64_t>&image[plane, 0], image.shape[1]
        else:
            volume = chunk
            table[i, 0] = <int64_t>&volume[plane, row, 0]
            table[i, 1], table[i, 2] = volume.shape[1] * volume.shape[2], volume.shape[2]
    with nogil:
        for p in range(target.shape[0]):
            for r in range(target.shape[1]):
                new = &target[p, r, 0]
                for i in range(count):
                    size = min(words, target.shape[2] - i * words)
                    if table[i, 0]:
                        old = <const uint64_t *>table[i, 0] + p * table[i, 1] + r * table[i, 2]
                        for w in range(size):
                            new[w] = old[w]
                    else:
                        word = table[i, 1]
                        for w in range(size):
                            new[w] = word
                    new += words
