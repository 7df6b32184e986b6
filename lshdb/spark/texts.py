"""Texts as sets of shingles, the same ones that an index file uses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from lshdb.arrays import RaggedArray
from lshdb.kinds.text.documents import (
    FOR_LONG_TEXTS,
    FOR_SHORT_TEXTS,
    LONG_TEXT_WORDS,
    as_record,
    shingling_of,
)
from lshdb.kinds.text.normalizing import rules_of
from lshdb.kinds.text.shingles import has_words, word_counts
from lshdb.spark import columns
from lshdb.spark.batches import Batches
from lshdb.spark.items import Items, repeated_key, whole_item_keys
from lshdb.spark.sets import SetForm, SetShard


class TextForm(SetForm):
    bytes_per_value = 136  # nearly every shingle is a member of its own
    bytes_per_input_byte = 128

    def checked(self, table: DataFrame) -> DataFrame:
        return columns.text_columns(table)

    def chosen_for(self, table: DataFrame) -> "TextForm":
        """Choose the shingles that suit the median number of words, unless they were given."""
        if self.plan.settings.shingle:
            return self
        counts = table.mapInArrow(self._word_counts, "words long")
        ((median,),) = counts.agg(sql.median("words")).collect()
        shingle, _ = FOR_SHORT_TEXTS if median and median < LONG_TEXT_WORDS else FOR_LONG_TEXTS
        settings = self.plan.settings._replace(shingle=shingle)
        return replace(self, plan=self.plan._replace(settings=settings))

    def items(self, rows: pa.RecordBatch) -> tuple[Items, int]:
        keys, (kept, plain) = whole_item_keys(rows.column(0)), self._with_words(rows)
        sets = RaggedArray(np.zeros(1, np.int64), np.empty(0, np.uint64))
        if kept:
            sets = shingling_of(self.plan.settings).sets(plain)
        return Items(keys.take(np.array(kept, np.int64)), sets), 0

    def shard(self, items: Items) -> SetShard:
        shard = super().shard(items)
        for row in np.flatnonzero(shard.sets.sizes[shard.owners] != items.values.sizes)[:1]:
            raise repeated_key(items.keys[row].as_py(), "text")
        return shard

    def _word_counts(self, texts: Batches) -> Iterator[pa.RecordBatch]:
        for rows in texts:
            yield pa.record_batch({"words": word_counts(self._with_words(rows)[1])})

    def _with_words(self, rows: pa.RecordBatch) -> tuple[list[int], list[bytes]]:
        """Return the positions and the normalized texts of the rows that have a word."""
        rules = rules_of(self.plan.settings)
        plain = [as_record(text or "", rules)[1] for text in rows.column(1).to_pylist()]
        kept = [place for place, text in enumerate(plain) if has_words(text)]
        return kept, [plain[place] for place in kept]
