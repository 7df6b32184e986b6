"""Text that often stands where data should, and would be read as an index of its words."""

import re
from http import HTTPStatus

_STATUSES = "|".join(re.escape(status.phrase) for status in HTTPStatus if status >= 400)
_DOWNLOAD = "the download failed, so fetch the file itself again"

_SIGNS = {
    r"version https://git-lfs": "a Git LFS pointer, not the file; fetch that with `git lfs pull`",
    r"(\.\./|/)\S*annex/objects/": "a git-annex pointer; fetch the file with `git annex get`",
    rf"((error|HTTP/[\d.]+)\W+)?[45]\d\d\W+({_STATUSES})\W*$|(Not Found|Forbidden)\W*$": (
        f"a web server's error message; {_DOWNLOAD}"
    ),
    r'\{\s*"errors?"\s*:[^\n]*\s*$|\{\s*"message"\s*:\s*"Not Found"': (
        f"a web service's error message; {_DOWNLOAD}"
    ),
    r"(<!--.*?-->\s*)?(<!DOCTYPE html|<(html|head|body)[\s>])": f"a web page; {_DOWNLOAD}",
    r"<\?xml\s": "XML that is neither GraphML nor GEXF; convert it to one of them, or to CSV",
    r".*\|.*\n\|? *:?-{3,}:? *[|+]": "a table drawn in text, as in Markdown; save it as CSV",
    r"(strict\s+)?(di)?graph(\s+\S+)?\s*\{": "Graphviz's DOT; convert it to GraphML or CSV",
}
# Six words in a row, in lower case after the first; or a clause of Chinese or Japanese.
_SENTENCE = re.compile(
    r"\b[^\W\d_]++(?:[,.;:']? [^\W\d_A-Z]++){5,}|[\u3040-\u9fff]{4,99}+[\uff0c\u3001\u3002]"
)


def what_it_is_instead(head: str) -> str | None:
    start = head[:4096].lstrip()
    return next((what for sign, what in _SIGNS.items() if re.match(sign, start, re.I)), None)


def looks_like_prose(head: str) -> bool:
    text = re.sub(r"(?m)^\s*[#%].*|\\[nt]", " ", head[:8192])
    return 3 * sum(map(len, _SENTENCE.findall(text))) > max(len(text.strip()), 100)
