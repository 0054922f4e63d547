"""Packing rows to bits, and copying boxes of bits. Arrays have planes, rows and columns."""

import math

import numpy as np

from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp

from skerry._kernels.common cimport Vector, reserve, trailing_zeros


cdef extern from "rows.h" nogil:
    uint64_t is_member(uint8_t byte, const uint8_t *set)
    void pack_words(const uint8_t *bytes, uint64_t *words, Py_ssize_t count, const uint8_t *set)
    void mark_changes(const uint8_t *at, int size, uint64_t *words, Py_ssize_t count)

ctypedef fused sample:
    uint8_t
    uint16_t
    uint32_t
    uint64_t


cdef inline void pack_row(
    const uint8_t *row, int64_t width, uint64_t *out, const uint8_t *members
) noexcept nogil:
    cdef int64_t col, whole = width // 64
    pack_words(row, out, whole, members)
    if width % 64 and whole:
        pack_words(row + width - 64, out + whole, 1, members)
        out[whole] >>= 64 - width % 64
    elif width % 64:
        out[0] = 0
        for col in range(width):
            out[0] |= is_member(row[col], members) << col


def pack_rows(const uint8_t[:, :, :] pixels, uint64_t[:, :, :] bits, bytes members):
    """Set a bit for each byte that is nonzero, or in `members`. Columns are adjacent in memory."""
    cdef int64_t plane, row
    cdef const uint8_t *chosen = <const uint8_t *>members if members else NULL
    with nogil:
        for plane in range(pixels.shape[0]):
            for row in range(pixels.shape[1]):
                pack_row(&pixels[plane, row, 0], pixels.shape[2], &bits[plane, row, 0], chosen)


ctypedef int (*Uncompress)(void *, size_t *, const void *, size_t) noexcept nogil
ctypedef size_t (*Decompress)(void *, size_t, const void *, size_t) noexcept nogil

ctypedef struct Job:
    const char *data
    size_t length
    uint64_t *bits
    int outcome  # 0 or 1 for a chunk of one value, else PACKED or FAILED.

cdef enum:
    PACKED = 2
    FAILED = 3


def pack_encoded(list encoded, size_t decoder, bint is_zstd, tuple shape, bytes members):
    """Decode and pack chunks of bytes. Give each its bits, its one value, or None if it fails.

    `decoder` is the address of Zstandard's `ZSTD_decompress`, or of zlib-ng's `zng_uncompress`.
    """
    cdef int64_t i, line, width = shape[len(shape) - 1], words = (width + 63) // 64
    cdef size_t made, size = math.prod(shape)
    cdef int64_t lines = size // width, count = len(encoded)
    cdef const uint8_t *chosen = <const uint8_t *>members if members else NULL
    cdef uint8_t *room = <uint8_t *>malloc(size)
    cdef Job *jobs = <Job *>malloc((count + 1) * sizeof(Job))
    cdef Py_buffer view
    cdef bytes data
    try:
        if not room or not jobs:
            raise MemoryError
        packed_shape = shape[:len(shape) - 1] + (words,)
        found = [np.empty(packed_shape, np.uint64) for _ in encoded]
        for i, data in enumerate(encoded):
            PyObject_GetBuffer(found[i], &view, PyBUF_WRITABLE)
            jobs[i] = Job(data, len(data), <uint64_t *>view.buf, PACKED)
            PyBuffer_Release(&view)  # The list keeps it alive.
        with nogil:
            for i in range(count):
                made = size
                if is_zstd:
                    made = (<Decompress>decoder)(room, size, jobs[i].data, jobs[i].length)
                elif (<Uncompress>decoder)(room, &made, jobs[i].data, jobs[i].length):
                    made = 0
                if made != size:
                    jobs[i].outcome = FAILED
                elif memcmp(room, room + 1, size - 1) == 0:
                    jobs[i].outcome = is_member(room[0], chosen)
                elif width % 64 == 0:
                    pack_words(room, jobs[i].bits, lines * words, chosen)
                else:
                    for line in range(lines):
                        pack_row(room + line * width, width, jobs[i].bits + line * words, chosen)
        return [(False, True, found[i], None)[jobs[i].outcome] for i in range(count)]
    finally:
        free(room)
        free(jobs)


cdef inline void find_changes(const sample *row, int64_t width, uint64_t *out) noexcept nogil:
    """Mark the first pixel, and each that differs from the one before it."""
    cdef int64_t col, whole = width // 64
    if width <= 64:
        out[0] = 0
        for col in range(1, width):
            out[0] |= <uint64_t>(row[col] != row[col - 1]) << col
    else:
        mark_changes(<const uint8_t *>(row + 1), sizeof(sample), out, 1)
        out[0] <<= 1
        mark_changes(<const uint8_t *>(row + 64), sizeof(sample), out + 1, whole - 1)
        if width % 64:
            mark_changes(<const uint8_t *>(row + width - 64), sizeof(sample), out + whole, 1)
            out[whole] >>= 64 - width % 64
    out[0] |= 1


def pack_classes(
    const sample[:, :, :] samples, bint signed_type, bint nonzero,
    uint64_t[:, ::1] bits, uint64_t[:, ::1] starts, int64_t[::1] offsets,
):
    """Mark where runs of one value start, note how many precede each line, and return the values.

    `bits` is the foreground of each line, or with `nonzero` is filled with it.
    """
    cdef int64_t line, w, col, size = 0, width = samples.shape[2], rows = samples.shape[1]
    cdef int spare = (64 - 8 * sizeof(sample)) * signed_type
    cdef uint64_t changes, carry, flips, shown, value
    cdef const sample *row
    cdef Vector values = Vector(NULL, 0)
    try:
        with nogil:
            offsets[0] = 0
            for line in range(bits.shape[0]):
                row, carry = &samples[line // rows, line % rows, 0], 0
                find_changes(row, width, &starts[line, 0])
                reserve(&values, size + width + 1)
                for w in range(bits.shape[1]):
                    changes, flips, shown = starts[line, w], 0, carry
                    if not nonzero:
                        changes = bits[line, w] & (changes | ~(bits[line, w] << 1 | carry))
                    starts[line, w] = changes
                    while changes:
                        col = trailing_zeros(changes)
                        changes &= changes - 1
                        value = row[64 * w + col]
                        values.items[size] = <int64_t>(value << spare) >> spare
                        flips |= (shown ^ (value != 0)) << col
                        shown = value != 0
                        size += shown | (not nonzero)
                    if nonzero:  # A pixel is foreground after an odd number of flips.
                        for col in range(6):
                            flips ^= flips << (1 << col)
                        bits[line, w] = flips ^ -carry
                        starts[line, w] &= bits[line, w]
                    carry = bits[line, w] >> 63
                bits[line, w] &= ~<uint64_t>0 >> (-width & 63)
                offsets[line + 1] = size
        return np.array(<int64_t[:size]>values.items) if size else np.zeros(0, np.int64)
    finally:
        free(values.items)


def paste(
    uint64_t[:, :, :] target, int64_t target_col,
    const uint64_t[:, :, :] source, int64_t source_col, int64_t width,
):
    """Copy `width` columns into every row of `target`. A source of one row is repeated."""
    cdef int64_t plane, row, done, size, start, to
    cdef uint64_t word, field
    cdef const uint64_t *old
    cdef uint64_t *new
    with nogil:
        for plane in range(target.shape[0]):
            for row in range(target.shape[1]):
                old = &source[min(plane, source.shape[0] - 1), min(row, source.shape[1] - 1), 0]
                new, done = &target[plane, row, 0], 0
                while done < width:
                    start, to = source_col + done, target_col + done
                    size = min(64 - (to & 63), width - done)
                    word = old[start >> 6] >> (start & 63)
                    if (start & 63) + size > 64:
                        word |= old[(start >> 6) + 1] << (64 - (start & 63))
                    field = ~<uint64_t>0 >> (64 - size) << (to & 63)
                    new[to >> 6] ^= (new[to >> 6] ^ word << (to & 63)) & field
                    done += size
