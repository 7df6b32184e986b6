"""Sources as texts."""

from collections.abc import Callable, Container, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

from lshdb.errors import InputError
from lshdb.ingest.changes import Changes
from lshdb.ingest.reader import ItemReader, Items
from lshdb.kinds.text.contents import TextContents
from lshdb.kinds.text.documents import as_record
from lshdb.kinds.text.normalizing import rules_of
from lshdb.kinds.text.shingles import has_words
from lshdb.readers import WEIGHT_OPTIONS, Origin, Reading, TextSink, read_into, stream_into


class Texts(NamedTuple):
    contents: TextContents
    wordless: dict[str, str]  # the texts that were left out, by their keys
    readings: list[Reading]
    numbered: bool  # whether the input had no keys, so that its rows were numbered
    origins: Sequence[Origin] = ()  # these list the texts without words too


class TextReader(ItemReader):
    def first_contents(self, source: object) -> tuple[TextContents, Callable[[], Changes], Texts]:
        texts = self._read(source, allow_empty=False)
        if not (count := len(texts.contents.keys)):
            raise InputError("no text has a word in it; check --columns")
        changes = Changes(count, unchanged=len(texts.wordless), keys_added=count)
        return texts.contents, lambda: changes, texts

    def items_to_match(self, source: object) -> Items:
        texts = self.rows(source)
        return Items(texts.contents, texts.readings, texts.origins, texts.wordless, texts.numbered)

    def left_out(self, rows: Texts) -> Container[str]:
        return rows.wordless

    def rows(self, source: object) -> Texts:
        return self._read(source, allow_empty=True)

    def batches(self, files: object, rows: int) -> Iterator[Texts]:
        self.options.refuse("texts", *WEIGHT_OPTIONS)
        return stream_into(files, _Sink(self, rows), self.options)

    def _read(self, source: object, *, allow_empty: bool) -> Texts:
        self.options.refuse("texts", *WEIGHT_OPTIONS)
        sink = _Sink(self)
        return sink.take(read_into(source, sink, self.options, self.progress, allow_empty))


class _Sink(TextSink):
    def __init__(self, reader: TextReader, batch_rows: int | None = None) -> None:
        super().__init__(batch_rows)
        self._rules, self._workspace = rules_of(reader.settings), reader.options.workspace
        self._clear()

    def take(self, readings: list[Reading], *, after_failure: bool = False) -> Texts:
        contents, wordless = self._contents, self._wordless
        self._clear()
        return Texts(contents, wordless, readings, bool(self.numbered), self.take_origins())

    def holds(self, key: str) -> bool:
        return key in self._contents or key in self._wordless

    def store(self, key: str, text: str) -> None:
        record = as_record(text, self._rules)
        self._wordless.pop(key, None)
        if has_words(record[1]):
            self._contents.put(key, record)
        else:
            self._wordless[key] = text

    def store_new(self, keys: list[str], texts: list[str]) -> None:
        records = [as_record(text, self._rules) for text in texts]
        is_kept = [has_words(plain) for _, plain in records]
        self._contents.extend([*compress(keys, is_kept)], [*compress(records, is_kept)])
        rows = zip(keys, texts, is_kept, strict=True)
        self._wordless |= {key: text for key, text, kept in rows if not kept}

    def _clear(self) -> None:
        self._contents = TextContents(self._rules, self._workspace)
        self._wordless: dict[str, str] = {}
