"""Making new genotypes count the alleles that a model was fitted on."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.blocks import Coded, piece_of
from st2e._data.frame import Frame
from st2e._errors import InputError
from st2e._tables.table import Alleles

# PLINK writes these for an allele that none of the samples has.
_UNSEEN = ("0", ".")


def align(frame: Frame, fitted: Mapping[str, Alleles], used: set[str]) -> None:
    """Reverse the counts of the variants whose alleles are the other way round."""
    if not fitted and not used.isdisjoint(frame.alleles):
        caution(
            "The model does not know which alleles it counted, so a variant whose alleles are "
            "swapped in the new data has its effect reversed. Fit it again on the PLINK file."
        )
    swapped, unknown = [], []
    for name in sorted(used.intersection(fitted)):
        counted, other = fitted[name]
        # A variant without an ID is named after its alleles.
        twin = name.removesuffix(f":{other}:{counted}") + f":{counted}:{other}"
        if name not in frame.positions and twin in frame.positions:
            frame.positions[name] = frame.positions[twin]
        position = frame.find(name, "model's")
        given = frame.alleles.get(frame.names[position])
        if given is None:
            unknown.append(f"{name}: {counted}")
        elif _agree(given, (counted, other)):
            continue
        elif _agree(given, (other, counted)):
            swapped.append(position)
        else:
            raise InputError(
                f"The variant {name!r} has the alleles {'/'.join(given)} in the new data, but the "
                f"model was fitted on {counted}/{other}. Put both sets on one strand and build, "
                "for example with PLINK's --flip."
            )
    for block, positions in list(frame.by_block(np.array(swapped, dtype=np.int64))):
        if isinstance(block, Coded):
            counts = block.values[:, frame.index[positions]]
            np.subtract(2, counts, out=counts, where=counts != block.code)
            frame.put(positions, Coded(counts, block.code))
        else:
            assert isinstance(block, np.ndarray)
            frame.put(positions, 2 - piece_of(block, slice(None), frame.index[positions]))
    if unknown:
        caution(
            "The new data do not say which alleles they count, so they are taken to count the "
            f"model's: {listed(unknown, 5)}. A PLINK file, or the table that read_table makes of "
            "one, would be aligned."
        )


def _agree(given: Alleles, fitted: Alleles) -> bool:
    pairs = zip(given, fitted, strict=True)
    return all(a.upper() == b.upper() or a in _UNSEEN or b in _UNSEEN for a, b in pairs)
