"""Names for NumPy arrays, which tell the compiler their type and their number of dimensions."""

from typing import TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray
FloatTable: TypeAlias = np.ndarray
FloatBlock: TypeAlias = np.ndarray
Vectors: TypeAlias = np.ndarray  # complex, x + iy
VectorTable: TypeAlias = np.ndarray
Ints: TypeAlias = np.ndarray
IntTable: TypeAlias = np.ndarray
Bytes: TypeAlias = np.ndarray
# These two types are for read-only arrays.
GivenTable: TypeAlias = np.ndarray
ByteTable: TypeAlias = np.ndarray


def floats(count: int) -> Floats:
    """Return an array of zeros, as all functions in this module do."""
    return np.zeros(count)


def float_table(lines: int, columns: int) -> FloatTable:
    return np.zeros((lines, columns))


def float_block(tables: int, lines: int, columns: int) -> FloatBlock:
    return np.zeros((tables, lines, columns))


def vectors(count: int) -> Vectors:
    return np.zeros(count, complex)


def vector_table(lines: int, columns: int) -> VectorTable:
    return np.zeros((lines, columns), complex)


def ints(count: int) -> Ints:
    return np.zeros(count, np.intp)


def int_table(lines: int, columns: int) -> IntTable:
    return np.zeros((lines, columns), np.intp)
