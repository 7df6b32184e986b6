import pytest

import lshdb


@pytest.fixture
def file(tmp_path):
    """Write a file. In text, " / " ends a line."""

    def write(content, name="input"):
        if isinstance(content, str):
            content = (content.replace(" / ", "\n") + "\n").encode()
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write


@pytest.fixture
def built(file, caplog):
    """Build from a file's content or any source. Returns what each key holds, and the warnings."""

    def build(source, **options):
        caplog.clear()
        source = file(source) if isinstance(source, str | bytes) else source
        with lshdb.build(":memory:", source, bands=2, rows=1, **options) as index:
            items = {key: index.get(key) for key in index}
        plain = {k: v if isinstance(v, set) else v.tolist() for k, v in items.items()}
        return plain, "\n".join(caplog.messages)

    return build
