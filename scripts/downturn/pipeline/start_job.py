"""The command of every rule: `python -m downturn.pipeline.start_job ORDER`.

Where the run has a preloader, a fork of it does the work, and this process stands for that fork: killing either ends
both. Elsewhere, as on a cluster's node or under plain Snakemake, this process does the work itself.
"""

import os
import socket
import sys

PRELOADER = "DOWNTURN_PRELOADER"
"""The environment variable that names the preloader's socket."""
KILLED = 137


def _run_in_fork(order: str) -> int | None:
    """The exit status, or None if there is no preloader."""
    if not (address := os.environ.get(PRELOADER)):
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(f"\0{address}")
            socket.send_fds(connection, [os.fsencode(os.path.abspath(order))], [sys.stdout.fileno()])  # noqa: PTH100
            if not connection.recv(1):
                return None
        except OSError:
            return None
        status = connection.recv(1)
    return status[0] if status else KILLED


def _run_here(order: str) -> int:
    import gc

    # Imports make many objects and no garbage; the default would search them again and again.
    gc.set_threshold(100_000)
    from downturn.pipeline.runner import run_as_process

    return run_as_process(order)


if __name__ == "__main__":
    status = _run_in_fork(sys.argv[1])
    # Everything is on disk, and unloading pandas would take another fifth of a second.
    os._exit(_run_here(sys.argv[1]) if status is None else status)
