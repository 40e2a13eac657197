"""The keys that a graph's dense ids stand for, and the ids of given keys."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import pyarrow.compute as pc

from relgraph._arrays import Counts, Ids, Mask, ids_where
from relgraph._errors import RelgraphError, counted
from relgraph._load.given import GivenNodes
from relgraph._load.keys import KeyCodes, TypedKeys
from relgraph._load.plan import Role, Side


class UnknownNode(RelgraphError):
    """A given key is not among the nodes."""


@dataclass(frozen=True, eq=False)
class Block:
    """A run of consecutive ids."""

    role: Role
    keys: KeyCodes
    codes: Counts
    """The code of each id's key, ascending."""


@dataclass(frozen=True, eq=False)
class Numbering:
    blocks: tuple[Block, ...]

    @cached_property
    def bounds(self) -> Counts:
        """The first id of each block, and then the number of ids."""
        return np.cumsum([0, *(len(block.codes) for block in self.blocks)], dtype=np.int64)

    @property
    def text_bytes_per_key(self) -> float:
        """The mean size of a key of text, in the block where that is greatest."""
        texts = (block.keys.strings for block in self.blocks)
        return max((keys.nbytes / len(keys) for keys in texts if keys), default=0)

    @property
    def keys(self) -> dict[int, TypedKeys]:
        """By id space."""
        return {block.role.space: cast(TypedKeys, block.keys) for block in self.blocks}

    def block_of(self, ids: Ids) -> Counts:
        return np.searchsorted(self.bounds, ids, side="right") - 1

    def codes(self, ids: Ids) -> Counts:
        return self._codes[ids]

    def texts(self, ids: Ids) -> list[str]:
        """The keys of these ids, as DuckDB prints them."""
        texts, blocks = np.empty(len(ids), object), self.block_of(ids)
        for number, block in enumerate(self.blocks):
            texts[blocks == number] = block.keys.texts(self.codes(ids[blocks == number]))
        return list(texts)

    def via(self, ids: Ids) -> list[str]:
        """The path that leads to each of these ids."""
        return list(np.array([block.role.via for block in self.blocks], object)[self.block_of(ids)])

    def without_sides(self) -> tuple[Ids, Counts]:
        """In a directed graph: the first id of each key, and each id's place among those."""
        _, firsts, places = np.unique(self._codes, return_index=True, return_inverse=True)
        return firsts.astype(np.int32), places

    def keep(self, kept: Mask) -> Numbering:
        """The numbering of these ids alone."""
        parts = np.split(kept, self.bounds[1:-1])
        return Numbering(
            tuple(
                replace(b, codes=b.codes[part]) for b, part in zip(self.blocks, parts, strict=True)
            )
        )

    def match(self, given: GivenNodes, side: Side | None = None) -> tuple[Counts, Ids]:
        """The pairs of a given row and an id that it names, as two arrays.

        A key without a side names both sides of a directed node. In a bipartite graph it names a
        start if there is one, and otherwise an end.
        """
        sides = given.sides.fill_null(side or "")
        unsided = pc.equal(sides, "").to_numpy(zero_copy_only=False)
        rows, ids = [], []
        for first, block in zip(self.bounds, self.blocks, strict=False):
            codes = given.codes.get(block.role.space)
            codes = block.keys.find(given.keys) if codes is None else codes
            wanted = codes.fill_null(0).to_numpy()
            places = np.searchsorted(block.codes, wanted)
            found = places < np.searchsorted(block.codes, wanted, side="right")
            found &= codes.is_valid().to_numpy(zero_copy_only=False)
            if len(self.blocks) > 1:
                found &= unsided | pc.equal(sides, block.role.side).to_numpy(zero_copy_only=False)
                if block.role.side == "start" and block.role.space != self.blocks[1].role.space:
                    unsided = unsided & ~found
            rows.append(np.flatnonzero(found))
            ids.append(first + places[found])
        return np.concatenate(rows), np.concatenate(ids).astype(np.int32)

    def find(self, given: GivenNodes, side: Side | None = None) -> Ids:
        """The ids of the given nodes, ascending. Each must be in the graph."""
        rows, ids = self.match(given, side)
        missing = np.flatnonzero(np.bincount(rows, minlength=len(given.keys)) == 0)
        if len(missing):
            others = f", nor {counted(len(missing) - 1, 'other')} given" * (len(missing) > 1)
            examples = self.texts(np.arange(min(3, self.bounds[-1]), dtype=np.int32))
            hint = f"its keys look like {', '.join(examples)}" if examples else "it is empty"
            raise UnknownNode(
                f'the graph has no {side or "node"} "{given.keys[missing[0]]}"{others}; {hint}. '
                "A key is a node only if it lies on a full path and is not excluded"
            )
        return ids_where(np.bincount(ids) > 0)

    @cached_property
    def _codes(self) -> Counts:
        return np.concatenate([block.codes for block in self.blocks])
