"""Random numbers and hashes that repeat exactly on any thread."""

from __future__ import annotations

import numpy as np

from idaes_hen.search.kernel.linking import compiled, inlined
from idaes_hen.search.kernel.structs import Struct, struct


@struct
class RandomState(Struct):
    counter: int


@compiled
def scramble(number: int) -> int:
    """SplitMix64 (Steele, Lea and Flood, 2014), cut to 53 bits."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)))


@inlined
def uniform(random: RandomState) -> float:
    """At least 0 and below 1."""
    random.counter += 1
    return scramble(random.counter) * 2.0**-53


@compiled
def below(random: RandomState, count: int) -> int:
    return int(uniform(random) * count)
