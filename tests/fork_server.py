"""Runs `python -m lshdb` in forks of a process that has imported the libraries, but not lshdb.

Importing them takes most of a short command's time, and the tests run hundreds of commands.
"""

import gc
import os
import pickle
import runpy
import signal
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from tempfile import TemporaryFile


class ForkServer:
    def __init__(self):
        self._process = None

    def run(self, arguments, stdin, folder):
        """Like `subprocess.run`, with the output captured."""
        if self._process is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            command = [sys.executable, "-P", __file__]
            self._process = subprocess.Popen(command, start_new_session=True, **pipes)
        try:
            pickle.dump((arguments, stdin, str(folder), dict(os.environ)), self._process.stdin)
            self._process.stdin.flush()
            return subprocess.CompletedProcess(arguments, *pickle.load(self._process.stdout))
        except BaseException:  # such as a test's time limit
            self.stop()
            raise

    def stop(self):
        if self._process is not None:
            with self._process:
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process = None


def import_libraries():
    for library in ("numpy", "sqlalchemy.dialects.sqlite", "rich.console", "xxhash"):
        import_module(library)
    app = import_module("typer").Typer()  # which imports more when it first parses a value
    app.command("nothing")(lambda value: None)
    app(["value"], standalone_mode=False)
    gc.freeze()  # so that no fork copies their pages only to collect garbage


def serve():
    """Returns only in a fork, which is then set up as a new command would be."""
    requests, replies = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    while requests.peek(1):
        arguments, stdin, folder, environment = pickle.load(requests)
        reading, writing = os.pipe()
        with TemporaryFile() as stdout, TemporaryFile() as stderr:
            if not (child := os.fork()):
                for number, stream in enumerate((reading, stdout.fileno(), stderr.fileno())):
                    os.dup2(stream, number)
                os.close(writing)
                os.chdir(folder)
                os.environ.clear()
                os.environ.update(environment)
                sys.argv[1:] = arguments
                return
            os.close(reading)
            with suppress(BrokenPipeError), open(writing, "wb") as pipe:
                pipe.write(stdin)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            stdout.seek(0)
            stderr.seek(0)
            pickle.dump((status, stdout.read(), stderr.read()), replies)
            replies.flush()
    sys.exit()


if __name__ == "__main__":
    import_libraries()
    serve()
    runpy.run_module("lshdb", run_name="__main__", alter_sys=True)
