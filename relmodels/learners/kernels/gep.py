"""Gene expression programming with random constants (Ferreira, 2006), compiled.

A population is individuals by genes by positions. A gene is a head, a tail, an index into its constants for each
place where one may be expressed, and those constants. A symbol is a function, CONSTANT, or FIRST_INPUT plus a row
of the inputs. A program is the expressed part of a gene in Karva order, with constant c written as -1 - c.
"""

import math
from typing import NamedTuple

import numpy as np

from relmodels.core.kernel_types import RealCube, Reals, RealTable, SymbolCube, Symbols, Wholes
from relmodels.core.kernels import kernel, part

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LOG, EXP, CONSTANT, FIRST_INPUT = range(9)
END = 127

# Table 1 of Zhang et al. (2013).
POPULATION, GENES, HEAD, CONSTANTS = 100, 5, 15, 10
MUTATION, INVERSION, IS_TRANSPOSITION, RIS_TRANSPOSITION, GENE_TRANSPOSITION = 0.044, 0.1, 0.1, 0.1, 0.1
ONE_POINT, TWO_POINT, GENE_RECOMBINATION = 0.3, 0.3, 0.1

SYMBOLS = 2 * HEAD + 1
POSITIONS = SYMBOLS + HEAD + 1 + CONSTANTS
TOURNAMENT = 4
_NEVER = 2**40
TINY, LARGEST_EXPONENT, LARGEST = 1e-6, 20.0, 1e12


class Rates(NamedTuple):
    """The rates of the genetic operators. That of mutation is for each symbol, and the others for each individual."""

    mutation: float
    inversion: float
    is_transposition: float
    ris_transposition: float
    gene_transposition: float
    one_point: float
    two_point: float
    gene_recombination: float


@part
def _head_of(positions: int) -> int:
    """The length of the head in a gene with so many positions."""
    return (positions - 2 - CONSTANTS) // 3


@part
def _below(rng: np.random.Generator, limit: int) -> int:
    return int(rng.random() * limit)


@part
def _gap(rng: np.random.Generator, mutation: float) -> int:
    """Draw how many positions to skip before the next mutation.

    This saves drawing a random number for each position.
    """
    if 1 - mutation == 1:
        return _NEVER
    return int(math.log(1 - rng.random()) / math.log(1 - mutation))


@part
def _random_symbol(rng: np.random.Generator, position: int, inputs: int, head: int) -> int:
    if position > 2 * head:
        return _below(rng, CONSTANTS)  # An index, or a constant from 0 to 9.
    if position < head and rng.random() < 0.5:
        return _below(rng, CONSTANT)
    return CONSTANT + _below(rng, inputs + 1)


@kernel
def random_population(rng: np.random.Generator, inputs: int, size: int, genes: int, head: int) -> np.ndarray:
    positions = 3 * head + 2 + CONSTANTS
    flat = np.empty(size * genes * positions, np.int8)
    for place in range(len(flat)):
        flat[place] = _random_symbol(rng, place % positions, inputs, head)
    return flat.reshape((size, genes, positions))


@part
def arity(symbol: int) -> int:
    return 0 if symbol < 0 or symbol >= CONSTANT else 2 if symbol <= POWER else 1


@part
def express(gene: np.ndarray, program: np.ndarray) -> int:
    """Write the gene's program, padded with END, and return its length."""
    symbols = len(program)
    length, constants = 1, 0
    for place in range(symbols):
        symbol = gene[place] if place < length else END
        if symbol == CONSTANT:
            symbol = -1 - gene[len(gene) - CONSTANTS + gene[symbols + constants]]
            constants += 1
        program[place] = symbol
        length += arity(symbol)
    return length


@kernel
def run(program: Symbols, inputs: RealTable, nodes: RealTable) -> None:
    """Evaluate the program on each column of `inputs`, leaving the results in nodes[0].

    The arithmetic is protected against division by zero, logs of non-positive numbers and overflow.
    """
    symbols = len(program)
    length = child = int((program != END).sum())
    for place in range(length - 1, -1, -1):
        symbol, out = program[place], nodes[place]
        child -= arity(symbol)
        left, right = nodes[min(child, symbols - 1)], nodes[min(child + 1, symbols - 1)]
        for i in range(len(out)):
            if symbol < 0:
                value = -1.0 - symbol
            elif symbol >= FIRST_INPUT:
                value = inputs[symbol - FIRST_INPUT, i]
            elif symbol == ADD:
                value = left[i] + right[i]
            elif symbol == SUBTRACT:
                value = left[i] - right[i]
            elif symbol == MULTIPLY:
                value = left[i] * right[i]
            elif symbol == DIVIDE:
                value = left[i] / right[i] if abs(right[i]) > TINY else 1.0
            elif symbol == LOG:
                value = math.log(max(abs(left[i]), TINY))
            elif symbol == EXP:
                value = math.exp(min(max(left[i], -LARGEST_EXPONENT), LARGEST_EXPONENT))
            else:
                exponent = right[i] * math.log(max(abs(left[i]), TINY))
                value = math.exp(min(max(exponent, -LARGEST_EXPONENT), LARGEST_EXPONENT))
            out[i] = min(max(value, -LARGEST), LARGEST)


@part
def _unexplained(features: np.ndarray, targets: np.ndarray) -> float:
    """The share of the targets' variance that the best weighted sum of the genes leaves unexplained.

    The features and the targets must have mean 0 and norm 1.
    """
    count = len(features)
    gram = np.zeros((count + 1, count + 1))
    for a in range(count):
        for b in range(a, count + 1):
            left, right, total = features[a], targets if b == count else features[b], 0.0
            for i in range(len(left)):
                total += left[i] * right[i]
            gram[a, b] = total
    gram[count, count] = 1.0
    for a in range(count):
        if gram[a, a] > 1e-7:  # Otherwise the gene is constant, or repeats the genes before it.
            for b in range(a + 1, count + 1):
                for c in range(b, count + 1):
                    gram[b, c] -= gram[a, b] * gram[a, c] / gram[a, a]
    return max(gram[count, count], 1e-10)


@part
def _missed_by_sum(features: np.ndarray, targets: np.ndarray) -> float:
    """The mean squared error of the plain sum of the genes."""
    squares = 0.0
    for i in range(len(targets)):
        error = targets[i]
        for gene in range(len(features)):
            error -= features[gene, i]
        squares += error**2
    return max(squares / len(targets), 1e-300)


@kernel
def normalise(values: Reals, out: Reals) -> None:
    mean, squares = values.sum() / len(values), 0.0
    for value in values:
        squares += (value - mean) ** 2
    factor = 1 / math.sqrt(squares) if squares > 1e-18 * len(values) * mean**2 and squares > 1e-200 else 0.0
    for i in range(len(values)):
        out[i] = (values[i] - mean) * factor


@kernel
def assess(
    population: SymbolCube,
    parents: Wholes,
    old: tuple[SymbolCube, RealCube],
    new: tuple[SymbolCube, RealCube],
    inputs: RealTable,
    targets: Reals,
    parsimony: float,
    weighted: bool,
) -> np.ndarray:
    """Each individual's loss. `new` receives the programs and their values, and `old` holds the parents'.

    If the genes are weighted, their values are normalised, and the targets must be too.
    """
    programs, features = new
    _, count, symbols = programs.shape
    losses, nodes = np.empty(len(population)), np.empty((symbols, len(targets)))
    for who in range(len(population)):
        size = 0
        for gene in range(count):
            size += express(population[who, gene], programs[who, gene])
            # Most changes fall in the unexpressed part of a gene, so the parent's values can often be reused.
            inherited, same = old[0][parents[who], gene], True
            for place in range(symbols):
                same &= inherited[place] == programs[who, gene, place]
            if same:
                for i in range(len(targets)):
                    features[who, gene, i] = old[1][parents[who], gene, i]
                continue
            run(programs[who, gene], inputs, nodes)
            if weighted:
                normalise(nodes[0], features[who, gene])
            else:
                for i in range(len(targets)):
                    features[who, gene, i] = nodes[0, i]
        error = _unexplained(features[who], targets) if weighted else _missed_by_sum(features[who], targets)
        losses[who] = math.log(error) + parsimony * size
    return losses


@part
def _exchange(first: np.ndarray, second: np.ndarray, start: int, stop: int) -> None:
    for place in range(start, stop):
        first[place], second[place] = second[place], first[place]


@part
def _insert(gene: np.ndarray, place: int, piece: np.ndarray) -> None:
    """Insert `piece` into the gene's head at `place`. Symbols pushed past the end of the head are lost."""
    for target in range(_head_of(len(gene)) - 1, place - 1, -1):
        gene[target] = gene[target - len(piece)] if target >= place + len(piece) else piece[target - place]


@part
def _rearrange(genes: np.ndarray, rng: np.random.Generator, rates: Rates) -> None:
    count, positions = genes.shape
    head = _head_of(positions)
    symbols = 2 * head + 1
    if rng.random() < rates.inversion:
        gene, a, b = genes[_below(rng, count)], _below(rng, head), _below(rng, head)
        low, high = min(a, b), max(a, b)
        for step in range((high - low + 1) // 2):
            gene[low + step], gene[high - step] = gene[high - step], gene[low + step]
    if rng.random() < rates.is_transposition:
        start = _below(rng, symbols - 2)
        piece = genes[_below(rng, count)][start : start + 1 + _below(rng, 3)].copy()
        _insert(genes[_below(rng, count)], 1 + _below(rng, head - 1), piece)
    if rng.random() < rates.ris_transposition:
        gene = genes[_below(rng, count)]
        for start in range(_below(rng, head), head):
            if arity(gene[start]):
                _insert(gene, 0, gene[start : start + 1 + _below(rng, 3)].copy())
                break
    if rng.random() < rates.gene_transposition and count > 1:
        for moving in range(1 + _below(rng, count - 1), 0, -1):
            _exchange(genes[moving], genes[moving - 1], 0, positions)


@kernel
def breed(
    population: SymbolCube, losses: Reals, inputs: int, rng: np.random.Generator, rates: Rates
) -> tuple[np.ndarray, np.ndarray]:
    """The next generation, with the best individual first and unchanged, and each one's parent."""
    size, count, positions = population.shape
    head = _head_of(positions)
    parents, children = np.empty(size, np.int64), np.empty_like(population)
    length = count * positions
    flat, sources = children.reshape((size, length)), population.reshape((size, length))
    for who in range(size):
        best = _below(rng, size) if who else np.argmin(losses)
        for _ in range(TOURNAMENT - 1):
            rival = _below(rng, size)
            best = rival if losses[rival] < losses[best] else best
        parents[who] = best
        for place in range(length):
            flat[who, place] = sources[best, place]
    for who in range(1, size):
        place = _gap(rng, rates.mutation)
        while place < length:
            flat[who, place] = _random_symbol(rng, place % positions, inputs, head)
            place += 1 + _gap(rng, rates.mutation)
        _rearrange(children[who], rng, rates)
    for who in range(1, size - 1, 2):
        if rng.random() < rates.one_point:
            _exchange(flat[who], flat[who + 1], _below(rng, length), length)
        if rng.random() < rates.two_point:
            a, b = _below(rng, length), _below(rng, length)
            _exchange(flat[who], flat[who + 1], min(a, b), max(a, b))
        if rng.random() < rates.gene_recombination:
            start = _below(rng, count) * positions
            _exchange(flat[who], flat[who + 1], start, start + positions)
    return children, parents
