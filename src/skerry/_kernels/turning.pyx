"""From Fortran order to C order. Arrays have three axes, and an image has a middle one of 1."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from skerry._kernels.common cimport popcount, trailing_zeros


cdef extern from "rows.h" nogil:
    void transpose(uint64_t *words)

ctypedef fused sample:
    uint8_t
    uint16_t
    uint32_t
    uint64_t


def turn_bits(const uint64_t[:, :, :] columns, uint64_t[:, :, :] bits):
    """Pack along rows some columns that are packed along the planes."""
    cdef int64_t row, group, w, i, cols
    cdef uint64_t square[64]
    cdef uint64_t either, both
    with nogil:
        for row in range(columns.shape[1]):
            for w in range(bits.shape[2]):
                cols = columns.shape[0] - 64 * w
                for group in range(columns.shape[2]):
                    either, both = 0, ~<uint64_t>0
                    for i in range(64):
                        square[i] = columns[64 * w + i, row, group] if i < cols else 0
                        either, both = either | square[i], both & square[i]
                    if either and ~both:
                        transpose(square)
                    for i in range(min(64, bits.shape[0] - 64 * group)):
                        bits[64 * group + i, row, w] = square[i]


def count_marks(const uint64_t[:, ::1] marks, int64_t[::1] offsets):
    """Note how many bits are set before each line, and in all."""
    cdef int64_t line, w, count = 0
    with nogil:
        offsets[0] = 0
        for line in range(marks.shape[0]):
            for w in range(marks.shape[1]):
                count += popcount(marks[line, w])
            offsets[line + 1] = count


def samples_at(
    const sample[:, :, :] samples, const uint64_t[:, :, :] marks, const int64_t[::1] offsets,
    sample[::1] out,
):
    """List the marked samples in raster order. `offsets` has how many come before each line."""
    cdef int64_t plane, row, w, done
    cdef uint64_t word
    with nogil:
        for row in range(marks.shape[1]):  # The planes share the processor's cache lines.
            for plane in range(marks.shape[0]):
                done = offsets[plane * marks.shape[1] + row]
                for w in range(marks.shape[2]):
                    word = marks[plane, row, w]
                    while word:
                        out[done] = samples[plane, row, 64 * w + trailing_zeros(word)]
                        word, done = word & (word - 1), done + 1


cdef inline void turn_square(
    const sample *source, int64_t source_step, sample *target, int64_t target_step
) noexcept nogil:
    """Transpose as many little-endian words as one has samples. Steps are in bytes."""
    cdef int i, level, half, bits = 8 * sizeof(sample), count = 8 // sizeof(sample)
    cdef uint64_t words[8]
    cdef uint64_t swapped, low = 0xFFFFFFFFu
    for i in range(count):
        memcpy(words + i, <const char *>source + i * source_step, 8)
    for level in range(1, 4):
        half = count >> level
        for i in range(count if half else 0):
            if not i & half:
                swapped = (words[i] >> half * bits ^ words[i + half]) & low
                words[i] ^= swapped << half * bits
                words[i + half] ^= swapped
        low ^= low << (32 >> level)
    for i in range(count):
        memcpy(<char *>target + i * target_step, words + i, 8)


def turn_samples(const sample[:, :, :] source, sample[:, :, :] target):
    """Copy from adjacent planes to adjacent columns. Both number a multiple of eight."""
    cdef int64_t group, row, plane, col, count = 8 // sizeof(sample)
    with nogil:
        for group in range(source.shape[2] // 8):
            for row in range(source.shape[1]):
                for plane in range(source.shape[0] // count):
                    for col in range(8 // count):
                        turn_square(
                            &source[plane * count, row, 8 * group + col * count], source.strides[2],
                            &target[plane * count, row, 8 * group + col * count], target.strides[0],
                        )
