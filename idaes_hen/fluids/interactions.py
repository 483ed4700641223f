"""Binary interaction parameters: from a matrix, from named pairs, or from thermo's table."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from idaes_hen.errors import InputError
from idaes_hen.fluids.equation import Matrix, Substance

TABLE = "thermo"
FORM = 'Give a list of [name, name, value], or "thermo" for its table.'


def named_pairs(kij: Any) -> tuple[bool, list[tuple[str, str, float]]] | None:
    """Whether thermo's table is wanted, and the pairs that override it; None for a matrix."""
    entries = [kij] if isinstance(kij, str) else kij
    if not isinstance(entries, list | tuple) or (entries and not any(map(_has_name, entries))):
        return None
    pairs = []
    for entry in entries:
        if isinstance(entry, str) and entry == TABLE:
            continue
        is_pair = isinstance(entry, list | tuple) and len(entry) == 3
        if not is_pair or not all(isinstance(name, str) for name in entry[:2]):
            raise InputError(f"kij has the entry {entry!r}. {FORM}")
        one, other, value = entry
        if isinstance(value, bool) or not (
            isinstance(value, numbers.Real) and abs(float(value)) < 1
        ):
            raise InputError(f"kij of {one} and {other} is {value!r}. Give one between -1 and 1.")
        pairs.append((one, other, float(value)))
    return len(pairs) < len(entries), pairs


def _has_name(entry: Any) -> bool:
    listed = entry if isinstance(entry, list | tuple) else [entry]
    return any(isinstance(each, str) for each in listed)


def interaction_matrix(
    kij: Any, substances: Sequence[Substance], properties: str, find: Callable[[str], Substance]
) -> Matrix:
    """A named pair counts if both are among the substances, by whichever of their names."""
    size = len(substances)
    named = named_pairs(() if kij is None else kij)
    if named is None:
        return _checked(kij, size)
    tabulated, pairs = named
    matrix = _table(substances, properties) if tabulated else np.zeros((size, size))
    place, seen = {each: index for index, each in enumerate(substances)}, set()
    for one, other, value in pairs:
        try:
            pair = frozenset((find(one), find(other)))
        except InputError as error:
            raise InputError(f"kij: {error}") from None
        if len(pair) == 1:
            raise InputError(f"kij pairs {one!r} with {other!r}, which is itself. Remove it.")
        if pair in seen:
            raise InputError(f"kij has the pair of {one!r} and {other!r} twice. Keep one.")
        seen.add(pair)
        if pair <= place.keys():
            i, j = (place[each] for each in pair)
            matrix[i, j] = matrix[j, i] = value
    return tuple(map(tuple, matrix.tolist()))


def _checked(kij: Any, size: int) -> Matrix:
    try:
        matrix = np.asarray(kij, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"kij is neither a matrix nor a list of pairs. {FORM}") from None
    if matrix.shape != (size, size) or (matrix != matrix.T).any() or matrix.diagonal().any():
        raise InputError(f"kij must be a symmetric {size} × {size} matrix with a zero diagonal.")
    return tuple(map(tuple, matrix.tolist()))


def _table(substances: Sequence[Substance], properties: str) -> Any:
    if properties != "pr":
        raise InputError(
            "thermo's table of kij was fitted for 'pr'. Use that model, or list the pairs."
        )
    from thermo.interaction_parameters import IPDB

    known = [index for index, each in enumerate(substances) if each.cas]
    cas = [substances[index].cas for index in known]
    matrix = np.zeros((len(substances), len(substances)))
    matrix[np.ix_(known, known)] = IPDB.get_ip_symmetric_matrix("ChemSep PR", cas, "kij") or 0.0
    return matrix
