"""Zero-half cuts: half the sum of some whole-number rows, rounded down.

If the right-hand sides sum to an odd number, the LP point breaks the cut by half of 1 less its
*loss*: the rows' slack, and the point's weight on the columns whose coefficients sum to an odd
number. Sets of little loss are light words of a binary code. In each small patch of rows, Gaussian
elimination that clears the heaviest columns first leaves such words behind.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray
from scipy import sparse

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.runtime.jit import inlined, kernel

LEAST_BREACH = 0.1  # a cut that is broken by less hardly moves the bound
LEAST_FRACTION = 0.02  # a row with less fractional weight than this has nothing to cut off
BLUR = 0.7  # weights are scaled by a random factor from this to 1, so that rounds differ
MOST_SLACK, LEAST_SHARE = 0.3, 0.004  # looser rows and smaller columns are not searched
ROW_CHARGE = 0.01  # on each row of a set, which keeps the cuts sparse
MOST_USES = 4  # new cuts for each row
NEAR = 1.5  # the loss up to which a word is worth trying to lighten
PER_PATCH = 16  # cuts
SEEDS = 2000  # between looks at the clock
GRADES = 256  # of weight, by which the places of a word are sorted
ROWS_PER_WORD, SPARE_WORDS = 16, 4  # room for a patch's places, in 64-bit words
ROWS_PER_CUT, SPARE_CUTS, USUAL_ROWS = 4, 10, 50  # room for the cuts of a round, and for their rows

Words = NDArray[np.uint64]
trailing_zeros: Any = numbers.trailing_zeros


class _Parity(NamedTuple):
    """The odd entries of the tight rows. *Places* are the columns in use, and then the rows."""

    by_row: Sets  # of places
    by_place: Sets  # of rows
    weight: Floats  # (places,)
    grade: Ints  # (places,): 0 for the heaviest
    odd: Flags  # right-hand sides


class _Patch(NamedTuple):
    rows: Ints
    places: Ints  # as they are met
    ranked: Ints  # the place of each bit
    weight: Floats  # of each bit
    words: Words  # (rows + 1, width); the last is scratch
    odd: Flags
    counts: Ints  # (GRADES + 1,)
    bit: Ints  # (all places,): -1 outside the patch
    inside: Flags  # (all rows,)
    covered: Flags  # (all rows,)


def separate(
    matrix: sparse.csr_array,
    x: Floats,
    rhs: Floats,
    bulk: Floats,
    size: int,
    random: np.random.Generator,
    stop: Callable[[], bool],
) -> sparse.csr_array:
    """Sets of rows whose cuts `x` breaks, as rows of ones. A patch has `size` rows.

    A row's `bulk` is how many plain rows it counts for: infinite if it may not be used.
    """
    slack, columns = np.abs(rhs - matrix @ x), np.flatnonzero(x > LEAST_SHARE)
    rows = np.flatnonzero(slack + ROW_CHARGE * bulk < MOST_SLACK)
    odd = matrix[rows][:, columns]
    odd.data %= 2
    odd.eliminate_zeros()
    fractional = odd @ (x * (1 - x))[columns] > LEAST_FRACTION
    rows, n = rows[fractional], int(fractional.sum())
    odd = sparse.hstack([odd[fractional], sparse.eye_array(n)], "csr")
    weight = np.r_[x[columns], slack[rows] + ROW_CHARGE * bulk[rows]]
    blurred = np.sqrt(weight * random.uniform(BLUR, 1, len(weight))).clip(0, 1)
    grade = ((1 - blurred) * (GRADES - 1)).astype(np.int64)
    parity = _Parity(Sets.of(odd), Sets.of(odd.tocsc()), weight, grade, rhs[rows] % 2 == 1)
    bits, most = 64 * (size // ROWS_PER_WORD + SPARE_WORDS), n // ROWS_PER_CUT + SPARE_CUTS
    patch = _Patch(
        rows=np.zeros(size, np.int64),
        places=np.zeros(bits, np.int64),
        ranked=np.zeros(bits, np.int64),
        weight=np.zeros(bits),
        words=np.zeros((size + 1, bits // 64), np.uint64),
        odd=np.zeros(size, bool),
        counts=np.zeros(GRADES + 1, np.int64),
        bit=np.full(len(weight), -1),
        inside=np.zeros(n, bool),
        covered=np.zeros(n, bool),
    )
    found = Sets(np.zeros(most + 1, np.int64), np.zeros(most * USUAL_ROWS + size, np.uint32))
    loss, count = np.zeros(most), 0
    for seeds in np.array_split(random.permutation(n), 1 + n // SEEDS):
        count = count if stop() else _search(parity, patch, seeds, found, loss, count)
    kept, uses, seen = [], np.zeros(n), set()
    for k in np.argsort(loss[:count]).tolist():
        members = np.sort(found.items[found.start[k] : found.start[k + 1]])
        if members.tobytes() not in seen and uses[members].mean() < MOST_USES:
            seen.add(members.tobytes())
            uses[members] += 1
            kept.append(k)
    chosen = found.take(np.array(kept, int))
    return Sets(chosen.start, rows[chosen.items]).matrix(len(rhs))


@kernel
def _search(
    parity: _Parity, patch: _Patch, seeds: Ints, found: Sets, losses: Floats, count: int
) -> int:
    """Search a patch around each seed that is in none yet. Returns the number of cuts."""
    columns = len(parity.weight) - len(parity.odd)
    for seed in seeds:
        if patch.covered[seed]:
            continue
        height, bits = _gather(parity, patch, seed)
        width, last = _write(parity, patch, height, bits), min(count + PER_PATCH, len(losses))
        _eliminate(patch, height, width, bits)
        for i in range(height - 1, -1, -1):
            if count == last or found.start[count] + height > len(found.items):
                break
            loss = _lighten(patch, i, height, width) if patch.odd[i] else 1.0
            if loss < 1 - LEAST_BREACH and (not count or loss != losses[count - 1]):
                end = found.start[count]
                for bit in range(bits):
                    if patch.ranked[bit] >= columns and _has(patch.words[-1], bit):
                        found.items[end], end = patch.ranked[bit] - columns, end + 1
                losses[count], found.start[count + 1], count = loss, end, count + 1
        for k in range(bits):
            patch.bit[patch.places[k]] = -1
    return count


@inlined
def _gather(parity: _Parity, patch: _Patch, seed: int) -> tuple[int, int]:
    """The rows nearest to the seed, and their places. Returns how many there are of each."""
    patch.rows[0], patch.inside[seed] = seed, True
    height, queued, bits, (start, places) = 0, 1, 0, parity.by_row
    while height < queued:
        row = patch.rows[height]
        if bits + start[row + 1] - start[row] > len(patch.places):
            break
        height, patch.covered[row] = height + 1, True
        for place in places[start[row] : start[row + 1]]:
            if patch.bit[place] < 0:
                patch.bit[place], patch.places[bits], bits = 0, place, bits + 1
                for k in range(parity.by_place.start[place], parity.by_place.start[place + 1]):
                    other = parity.by_place.items[k]
                    if queued < len(patch.rows) and not patch.inside[other]:
                        patch.rows[queued], patch.inside[other], queued = other, True, queued + 1
    for k in range(queued):
        patch.inside[patch.rows[k]] = False
    return height, bits


@inlined
def _write(parity: _Parity, patch: _Patch, height: int, bits: int) -> int:
    """Each row as a word, with the heaviest places first. Returns the width of a word."""
    counts, width = patch.counts, (bits + 63) // 64
    for grade in range(len(counts)):
        counts[grade] = 0
    for place in patch.places[:bits]:
        counts[parity.grade[place] + 1] += 1
    for grade in range(1, len(counts)):
        counts[grade] += counts[grade - 1]
    for place in patch.places[:bits]:
        bit = patch.bit[place] = counts[parity.grade[place]]
        patch.ranked[bit], patch.weight[bit] = place, parity.weight[place]
        counts[parity.grade[place]] += 1
    for i in range(height):
        row, word = patch.rows[i], patch.words[i]
        patch.odd[i] = parity.odd[row]
        for k in range(width):
            word[k] = 0
        for k in range(parity.by_row.start[row], parity.by_row.start[row + 1]):
            bit = patch.bit[parity.by_row.items[k]]
            word[bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)
    return width


@inlined
def _has(word: Words, bit: int) -> bool:
    return bool(word[np.uint64(bit >> 6)] >> np.uint64(bit & 63) & np.uint64(1))


@inlined
def _eliminate(patch: _Patch, height: int, width: int, bits: int) -> None:
    """To reduced echelon form, so that the last words have the lightest leading bits."""
    words, odd, done = patch.words, patch.odd, 0
    for bit in range(bits):
        pivot, rest = done, range(np.uint64(bit >> 6), np.uint64(width))
        while pivot < height and not _has(words[pivot], bit):
            pivot += 1
        if pivot == height:
            continue
        own, other = words[done], words[pivot]
        odd[done], odd[pivot] = odd[pivot], odd[done]
        for k in rest:
            own[k], other[k] = other[k], own[k]
        for i in range(np.uint64(height)):
            if _has(words[i], bit) and i != done:
                odd[i] ^= odd[done]
                for k in rest:
                    words[i, k] ^= own[k]
        done += 1


@inlined
def _loss(patch: _Patch, one: Words, other: Words, width: int, most: float) -> float:
    """The weight of the sum of two words, or some weight from `most` up."""
    loss = 0.0
    for k in range(np.uint64(width)):
        left = one[k] ^ other[k]
        while left:
            loss += patch.weight[np.uint64(64) * k + np.uint64(trailing_zeros(left))]
            left &= left - np.uint64(1)
            if loss >= most:
                return loss
    return loss


@inlined
def _lighten(patch: _Patch, i: int, height: int, width: int) -> float:
    """Put word i in the scratch word, add even words while they lighten it, and return its loss."""
    words, trial = patch.words, patch.words[-1]
    for k in range(width):
        trial[k] = 0
    loss, best = _loss(patch, trial, words[i], width, NEAR), i
    while best >= 0 and loss < NEAR:
        for k in range(width):
            trial[k] ^= words[best, k]
        best = -1
        for j in range(height):
            if not patch.odd[j]:
                other = _loss(patch, trial, words[j], width, loss)
                if other < loss:
                    loss, best = other, j
    return loss
