# A radix heap, for keys that are never below the last one taken. Of equals, the newest comes first.

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free

from skerry._kernels.common cimport Vector, reserve, trailing_zeros


cdef extern from * nogil:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static int bit_length(uint64_t x) {
        unsigned long top;
        return _BitScanReverse64(&top, x) ? top + 1 : 0;
    }
    #else
    static inline int bit_length(uint64_t x) { return x ? 64 - __builtin_clzll(x) : 0; }
    #endif
    """
    int bit_length(uint64_t x)


cdef struct RadixHeap:
    Vector buckets[64]  # Of a key and an item in turn, by the first bit that differs from `least`.
    int64_t sizes[64]
    uint64_t filled  # A bit for each bucket but the first that is not empty.
    int64_t least


cdef inline int push(RadixHeap *heap, int64_t key, int64_t item) except -1:
    cdef int bucket = bit_length(key ^ heap.least)
    cdef int64_t size = heap.sizes[bucket]
    reserve(&heap.buckets[bucket], size + 2)
    heap.buckets[bucket].items[size], heap.buckets[bucket].items[size + 1] = key, item
    heap.sizes[bucket] = size + 2
    heap.filled |= <uint64_t>1 << bucket & ~<uint64_t>1
    return 0


cdef inline int64_t pop(RadixHeap *heap) except -1:
    """An item of the least key, which is then `least`; or 0 if there is none."""
    if not heap.sizes[0]:
        if not heap.filled:
            return 0
        spread(heap, trailing_zeros(heap.filled))
    heap.sizes[0] -= 2
    return heap.buckets[0].items[heap.sizes[0] + 1]


cdef inline int spread(RadixHeap *heap, int64_t bucket) except -1:
    cdef int64_t *items = heap.buckets[bucket].items
    cdef int64_t i, size = heap.sizes[bucket], least = items[0]
    for i in range(0, size, 2):
        least = min(least, items[i])
    heap.least, heap.sizes[bucket], heap.filled = least, 0, heap.filled & heap.filled - 1
    for i in range(0, size, 2):
        push(heap, items[i], items[i + 1])
    if size > 1 << 17:  # Or else each bucket in turn would keep room for all the items.
        free(items)
        heap.buckets[bucket] = Vector(NULL, 0)
    return 0
