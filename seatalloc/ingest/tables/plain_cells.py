"""Compiled loops that find, hash and number the cells in a block of delimited text."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from seatalloc.ingest.records import Ints

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]

WORD_BYTES = 8
_LINE_FEED, _CARRIAGE_RETURN, _QUOTE = b'\n\r"'
_FIRST_BYTES = np.array([256**count - 1 for count in range(WORD_BYTES + 1)], np.uint64)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)

_compiled = numba.njit(cache=True, nogil=True)
_inlined = numba.njit(forceinline=True)


class Cells(NamedTuple):
    """One column of a block."""

    words: Words
    """For each byte of the block, the eight that start there."""
    starts: Ints
    stops: Ints


@_compiled
def find_ends(data: Bytes, delimiter: int) -> Ints:
    """Return the place of every delimiter and line feed."""
    ends, count = np.empty(len(data) + 1, np.int32), np.uint64(0)
    for place in range(len(data)):
        # Without a branch, which could not be predicted.
        ends[count] = place
        count += np.uint64((data[place] == delimiter) | (data[place] == _LINE_FEED))
    return ends[:count]


@_compiled
def trim_cells(data: Bytes, ends: Ints) -> tuple[Ints, Ints, int]:
    """From [rows, fields] ends, return [fields, rows] starts and stops, and the quotes left out."""
    starts, stops = np.empty(ends.shape[::-1], np.int32), np.empty(ends.shape[::-1], np.int32)
    start = quotes = 0
    for row in range(ends.shape[0]):
        for field in range(ends.shape[1]):
            end = ends[row, field]
            stop = end - (data[end - 1] == _CARRIAGE_RETURN)
            quoted = data[start] == _QUOTE and stop - start > 1 and data[stop - 1] == _QUOTE
            starts[field, row], stops[field, row] = start + quoted, stop - quoted
            start, quotes = end + 1, quotes + 2 * quoted
    return starts, stops, quotes


@_compiled
def hash_cells(cells: Cells) -> Words:
    """Return a 64-bit hash of each cell, and 0 for an empty one."""
    words, starts, stops = cells
    hashes = np.zeros(len(starts), np.uint64)
    for row in range(len(starts)):
        mixed = np.uint64(0)
        for place in range(starts[row], stops[row], WORD_BYTES):
            mixed = _mix(_mix(mixed ^ _first_bytes(words[place], stops[row] - place)))
        hashes[row] = mixed
    return hashes


@_compiled
def number_cells(cells: Cells) -> tuple[Ints, Ints]:
    """Number the different texts as they appear. Return each row's number and each first row."""
    words, starts, stops = cells
    hashes = hash_cells(cells)
    numbers, firsts, count = np.empty_like(starts), np.empty_like(starts), 0
    # An open-addressed table of first rows, at most half full.
    last_slot = (2 << int(np.ceil(np.log2(len(starts))))) - 1
    slots = np.full(last_slot + 1, -1, np.int32)
    for row in range(len(starts)):
        slot = np.int64(hashes[row]) & last_slot
        while slots[slot] >= 0 and not _same(words, starts, stops, slots[slot], row):
            slot = (slot + 1) & last_slot
        if slots[slot] < 0:
            slots[slot], firsts[count], numbers[row] = row, row, count
            count += 1
        numbers[row] = numbers[slots[slot]]
    return numbers, firsts[:count]


@_inlined
def _first_bytes(word: np.uint64, count: int) -> np.uint64:
    return np.uint64(word & _FIRST_BYTES[min(count, WORD_BYTES)])


@_inlined
def _mix(value: np.uint64) -> np.uint64:
    product = value * _GOLDEN
    return product ^ (product >> _HALF)


@_inlined
def _same(words: Words, starts: Ints, stops: Ints, one: int, other: int) -> bool:
    length = stops[one] - starts[one]
    if length != stops[other] - starts[other]:
        return False
    for step in range(0, length, WORD_BYTES):
        differing = words[starts[one] + step] ^ words[starts[other] + step]
        if _first_bytes(differing, length - step):
            return False
    return True
