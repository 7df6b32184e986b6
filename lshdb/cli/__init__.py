"""The command line. Commands import what they need when they run, to keep start-up short."""

import gc
import signal
import sys

from lshdb.errors import Error, OptionError

# By the shell's convention, a process that a signal stops exits with 128 plus the signal's number.
_INTERRUPTED, _TERMINATED = 130, 143


def main() -> None:
    """Run the command line, and turn errors into a message and an exit status."""
    # Imports allocate many objects and free none, so collecting garbage then only slows start-up.
    gc.set_threshold(200_000)
    from lshdb.cli.app import app_for
    from lshdb.cli.terminal import complain, route_log

    route_log()
    app = app_for(sys.argv[1:])
    # Exiting through an exception runs the clean-up code, so that no draft file is left behind.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    try:
        app(prog_name="lshdb", windows_expand_args=False)  # Typer would also expand keys
    except Error as error:
        complain("error", "; ".join([str(error), *getattr(error, "__notes__", [])]))
        sys.exit(2 if isinstance(error, OptionError) else 1)
    except MemoryError:
        complain("error", "out of memory; free some, or give a --memory below what is free")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    finally:
        gc.freeze()  # everything is closed by now, so skip the garbage collection at exit
