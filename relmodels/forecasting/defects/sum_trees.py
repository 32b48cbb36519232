"""Weights that change, from which a place can be drawn in proportion to its weight.

A tree is an array of levels by entries. Level 0 has the weights, and an entry of each other level has the sum of eight
below it. The search has no branch that depends on the weights, since a processor could never predict one.
"""

import numpy as np

from relmodels.core.kernels import inlined_part

_BITS = 3
_WIDTH = 1 << _BITS


@inlined_part
def empty_tree(size: int) -> np.ndarray:
    """A tree of so many weights of zero."""
    levels = 1
    while size >> (_BITS * levels):
        levels += 1
    return np.zeros((levels, (size // _WIDTH + 1) * _WIDTH), np.int64)


@inlined_part
def sum_up(tree: np.ndarray) -> None:
    """Compute the sums of a tree whose weights have been set."""
    blocks = tree.shape[1] // _WIDTH
    for level in range(1, len(tree)):
        for block in range(blocks):
            total = 0
            for entry in range(_WIDTH):
                total += tree[level - 1, np.uint64(block * _WIDTH + entry)]
            tree[level, block] = total
        blocks = (blocks - 1) // _WIDTH + 1


@inlined_part
def set_weight(tree: np.ndarray, place: int, weight: int) -> None:
    change = weight - tree[0, np.uint64(place)]
    for level in range(len(tree)):
        tree[level, np.uint64(place >> (_BITS * level))] += change


@inlined_part
def sum_before(tree: np.ndarray, place: int) -> int:
    total = 0
    for level in range(len(tree)):
        first, before = place & -_WIDTH, place & (_WIDTH - 1)
        for entry in range(_WIDTH - 1):
            total += tree[level, np.uint64(first + entry)] * (entry < before)
        place >>= _BITS
    return total


@inlined_part
def find(tree: np.ndarray, amount: int) -> int:
    """The first place at which the running sum of the weights is above `amount`."""
    place = 0
    for level in range(len(tree) - 1, -1, -1):
        running, passed, passed_sum = 0, 0, 0
        for entry in range(_WIDTH - 1):
            running += tree[level, np.uint64(place * _WIDTH + entry)]
            is_passed = running <= amount
            passed += is_passed
            passed_sum = running if is_passed else passed_sum
        place = place * _WIDTH + passed
        amount -= passed_sum
    return place
