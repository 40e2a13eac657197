"""Warnings about keys that probably do not mean what they say."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relgraph._arrays import Ids, ids_where
from relgraph._load.keys import DictionaryKeys
from relgraph._load.loaded import Loaded
from relgraph._load.lowering import NULL_MARKERS
from relgraph._load.numbering import Numbering
from relgraph._runtime import current_job

_EXACT_UP_TO = {"FLOAT": 2**24, "DOUBLE": 2**53}
_LIKE_A_FLOAT = r"^-?[0-9]{1,19}\.0{1,9}$|^-?[0-9](\.[0-9]{1,18})?[eE]\+[01]?[0-9]$"
_TELLING_PAIRS = 5
"""Fewer pairs such as 007 and 7 may well be different ids."""


def warn_of_suspect_keys(loaded: Loaded) -> None:
    if len(_null_markers(loaded.ends)):
        fanouts = loaded.fanouts()
        suspects = np.isin(fanouts.ends, _null_markers(fanouts.numbering))
        for place in ids_where(suspects & (fanouts.starts > 1) & ~fanouts.dropped)[:3]:
            (key,) = fanouts.numbering.texts(fanouts.ends[[place]])
            (via,) = fanouts.numbering.via(fanouts.ends[[place]])
            where = f" in {via}" * (len({b.role.via for b in fanouts.numbering.blocks}) > 1)
            _warn_of_null_marker(key, f"links {fanouts.starts[place]:,} nodes{where}")
    _warn_of_floats(loaded.nodes, loaded.ends)
    for numbering in dict.fromkeys((loaded.nodes, loaded.ends)):
        warn_of_lost_zeros(numbering, "the rows have")


def warn_of_suspect_nodes(nodes: Numbering) -> None:
    """Like `warn_of_suspect_keys`, for a streamed graph, of which only the keys are known."""
    for key in nodes.texts(_null_markers(nodes)[:3]):
        _warn_of_null_marker(key, "is a node")
    _warn_of_floats(nodes)


def warn_of_suspect_join(
    markers: Sequence[pa.Array], before: Sequence[pa.Array], after: Sequence[pa.Array]
) -> None:
    """Warn if a key such as "NULL" joins several rows of one step to the next.

    `markers` has the codes and the texts of such keys. `before` and `after` have the in codes and
    the out codes of the two steps.
    """
    for code, key in sorted(zip(*(column.to_pylist() for column in markers), strict=True)):
        count = len(before[0].filter(pc.equal(before[1], code)).unique())
        if count > 1 and pc.any(pc.equal(after[0], code)).as_py():
            _warn_of_null_marker(key, f"joins {count:,} different keys to the next step")


def warn_of_lost_zeros(numbering: Numbering, subject: str, others: pa.Array = None) -> None:
    """Warn if several keys also occur without their leading zeros, among `others` or themselves."""
    for _, strings in _strings(numbering):
        padded = strings.filter(pc.starts_with(strings, "0"))
        if len(padded) < _TELLING_PAIRS:
            continue
        plain = strings if others is None else others.cast(strings.type)
        plain = plain.filter(pc.less(pc.binary_length(plain), pc.max(pc.binary_length(padded))))
        padded = padded.filter(pc.is_in(pc.ascii_ltrim(padded, "0"), plain))
        if len(padded := padded.filter(pc.ascii_is_decimal(padded))) >= _TELLING_PAIRS:
            key = pc.min(padded).as_py()
            current_job().warnings.append(
                f'{subject} {len(padded):,} keys such as "{key.lstrip("0")}", which is not the key '
                f'"{key}"; if a spreadsheet dropped their leading zeros, export them as text, or '
                f"restore them with lpad(column::VARCHAR, {len(key)}, '0')"
            )


def _warn_of_null_marker(key: str, fact: str) -> None:
    current_job().warnings.append(
        f'the key "{key}" {fact}; if it stands for a missing value, leave it out with a filter, '
        f"or write nullif(column, '{key}')"
    )


def _warn_of_floats(*numberings: Numbering) -> None:
    warnings = current_job().warnings
    for plain, other in dict.fromkeys(pair for each in numberings for pair in _two_spellings(each)):
        warnings.append(
            f'"{plain}" and "{other}" are two keys; if they are one id that was saved as a float, '
            "write column::DECIMAL(38, 0) in the path"
        )
    for key in [key for each in numberings for key in _too_long_floats(each)][:1]:
        warnings.append(
            f"a float key as large as {key} has lost its last digits, so several ids may have "
            'become one; read the column as integers or text (in pandas, as "Int64")'
        )


def _too_long_floats(numbering: Numbering) -> Iterator[str]:
    """For each block of floats, one key that is as long as an id and too long to be exact."""
    for block in numbering.blocks:
        keys = block.keys
        if isinstance(keys, DictionaryKeys) and (limit := _EXACT_UP_TO.get(keys.type)):
            sizes = np.abs(keys.by_code.take(block.codes).cast(pa.float64()).to_numpy())
            for size in sizes[(sizes > limit) & (sizes < 2.0**64)][:1]:
                yield f"{size:.17g}"


def _strings(numbering: Numbering) -> Iterator[tuple[int, pa.Array]]:
    """The keys of each block of text, with the block's first id."""
    for first, block in zip(numbering.bounds, numbering.blocks, strict=False):
        if (strings := block.keys.strings) is not None:
            is_whole = len(block.codes) == len(strings)
            yield int(first), strings if is_whole else strings.take(block.codes)


def _null_markers(numbering: Numbering) -> Ids:
    found = [
        first + place
        for first, strings in _strings(numbering)
        for place in pc.indices_nonzero(pc.is_in(strings, pa.array(NULL_MARKERS))).to_pylist()
    ]
    return np.array(found, np.int32)


def _two_spellings(numbering: Numbering) -> Iterator[tuple[str, str]]:
    """For each block, one whole number that it spells in two ways, such as `17` and `17.0`."""
    for _, strings in _strings(numbering):
        likely = pc.or_(pc.ends_with(strings, "0"), pc.match_substring(strings, "+"))
        floats = strings.filter(likely)
        floats = floats.filter(pc.match_substring_regex(floats, _LIKE_A_FLOAT))
        numbers = floats.cast(pa.float64())
        floats = floats.filter(pc.equal(numbers, pc.floor(numbers)))
        plain = floats.cast(pa.decimal128(38, 0), safe=False).cast(strings.type)
        for key in strings.filter(pc.is_in(strings, plain))[:1]:
            yield key.as_py(), floats[pc.index(plain, key).as_py()].as_py()
