"""A binary min-heap in plain arrays, since kernels cannot allocate."""

from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper


class Heap(NamedTuple):
    """Integer items by float key. The caller sees to it that there is room."""

    keys: Array
    items: Array
    size: Array  # one element


def empty_heap(capacity: int) -> Heap:
    """A heap with room for `capacity` items."""
    return Heap(np.empty(capacity), np.empty(capacity, np.int64), np.zeros(1, np.int64))


def grown(array: Array, factor: int) -> Array:
    """A copy with `factor` times the rows, of which the new ones are undefined."""
    result = np.empty((len(array) * factor, *array.shape[1:]), array.dtype)
    result[: len(array)] = array
    return result


def grown_heap(heap: Heap, factor: int) -> Heap:
    """The same heap with more room."""
    return Heap(grown(heap.keys, factor), grown(heap.items, factor), heap.size)


@helper
def push(heap: Heap, key: float, item: int) -> None:
    """Add an item."""
    hole = heap.size[0]
    heap.size[0] += 1
    while hole > 0 and heap.keys[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        heap.keys[hole], heap.items[hole] = heap.keys[parent], heap.items[parent]
        hole = parent
    heap.keys[hole], heap.items[hole] = key, item


@helper
def pop(heap: Heap) -> tuple[float, int]:
    """Remove the item with the least key, and return both."""
    keys, items = heap.keys, heap.items
    top = keys[0], items[0]
    heap.size[0] -= 1
    size, hole = heap.size[0], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1 + (keys[2 * hole + 2] < keys[2 * hole + 1])
        if keys[child] >= keys[size]:
            break
        keys[hole], items[hole] = keys[child], items[child]
        hole = child
    keys[hole], items[hole] = keys[size], items[size]
    return top
