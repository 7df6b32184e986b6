"""The command line. Commands import what they need when they run, to keep start-up short."""

import gc
import signal
import sys

from lshdb.errors import Error, OptionError


def main() -> None:
    # Imports allocate many objects and free none, so collecting garbage then only slows start-up.
    gc.set_threshold(200_000)
    from lshdb.cli.app import app
    from lshdb.cli.terminal import complain, route_log

    route_log()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # unwind, so that no draft is left
    try:
        app(prog_name="lshdb", windows_expand_args=False)  # it would expand keys too
    except Error as error:
        complain("error", "; ".join([str(error), *getattr(error, "__notes__", [])]))
        sys.exit(2 if isinstance(error, OptionError) else 1)
    except MemoryError:
        complain("error", "out of memory; free some, or split the input into smaller parts")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # everything is closed by now, so spare the collection at exit
