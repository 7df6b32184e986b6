"""Commands that run in a process of their own, with their time and their peak memory."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from benchmarks.versions import PRESENT

# The peak is the one that the process itself reports at its end. `wait4` would count the memory
# that its parent had when it was started.
_MAIN = """
import atexit, os, runpy, sys
def report(pipe=int(sys.argv.pop(1))):
    os.write(pipe, open("/proc/self/status").read().split("VmHWM:")[1].split()[0].encode())
atexit.register(report)
runpy.run_module("lshdb", run_name="__main__")
"""


class Run(NamedTuple):
    seconds: float
    peak_bytes: float


def command(
    *arguments: object,
    root: Path = PRESENT,
    data_limit: int | None = None,
    piped: Iterable[bytes] = (),
) -> Run:
    """Run an lshdb command from the version in `root`, perhaps as under `ulimit -d`."""

    def limit() -> None:
        if data_limit:
            resource.setrlimit(resource.RLIMIT_DATA, (data_limit, data_limit))

    reader, writer = os.pipe()
    words = [str(each.resolve() if isinstance(each, Path) else each) for each in arguments]
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-c", _MAIN, str(writer), *words, "-q"],
        cwd=root,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        pass_fds=[writer],
        preexec_fn=limit,
    ) as process:
        os.close(writer)
        assert process.stdin
        process.stdin.writelines(piped)
    seconds = time.perf_counter() - started
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, words)
    with open(reader) as peak:
        return Run(seconds, 1024 * int(peak.read()))


def built(path: Path, *arguments: object, **options: object) -> Run:
    """Build a new index, in place of any that is at the path."""
    path.unlink(missing_ok=True)
    return command("build", path, *arguments, **options)  # type: ignore[arg-type]
