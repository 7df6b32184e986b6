"""The removal of temporary files that need names, after the process that made them was killed."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

# The shell waits for the end of its input, which comes only when the other process has died.
_SCRIPT = 'while read -r line; do :; done; command -p rm -rf -- "$@"'
_SHELL = "/bin/sh"


@contextmanager
def removed_after_a_kill(*paths: str) -> Iterator[None]:
    """Have another process remove these files or folders if this one dies within the block.

    Nothing is removed if the block ends, whether or not it fails. The block runs unwatched where
    no shell can be started, as on Windows.
    """
    watchdog = _started(paths)
    try:
        yield
    finally:
        if watchdog:
            with watchdog:
                watchdog.kill()


def _started(paths: tuple[str, ...]) -> "subprocess.Popen[bytes] | None":
    try:
        return subprocess.Popen(
            [_SHELL, "-c", _SCRIPT, "lshdb-watchdog", *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={},
            start_new_session=True,  # so that it survives a signal to the whole process group
        )
    except (OSError, ValueError):  # for a path that is invalid, the block has the better message
        return None
