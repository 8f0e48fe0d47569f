"""Imports the libraries once for a whole run, and forks a process for each job. Linux only.

Most jobs take less time than importing pandas and scipy. The preloader runs no job itself, so jobs share no state.
"""

import gc
import os
import secrets
import select
import socket
import struct
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

from downturn.pipeline.start_job import PRELOADER

_LONGEST_PATH = 1 << 14


@contextmanager
def preloading(modules: Sequence[str], environment: Mapping[str, str]) -> Iterator[dict[str, str]]:
    """Gives the environment variables by which jobs find the preloader. None where jobs must start by themselves."""
    address = f"downturn-{secrets.token_hex(16)}"
    listener = _listener(address) if modules and sys.platform == "linux" else None
    if listener is None:
        yield {}
        return
    with listener:
        descriptor = listener.fileno()
        command = [sys.executable, "-P", "-m", __name__, str(descriptor), *modules]
        silent = subprocess.DEVNULL
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, pass_fds=[descriptor], env=environment
        )
    # Leaving this block closes the pipe, which ends the preloader. So does the death of this process.
    with process:
        yield {PRELOADER: address}


def _listener(address: str) -> socket.socket | None:
    """In the abstract namespace, so that a killed run leaves no file behind."""
    try:
        listener = socket.socket(socket.AF_UNIX)
        listener.bind(f"\0{address}")
        listener.listen()
    except OSError:
        return None
    return listener


def _serve(listener: socket.socket, modules: list[str]) -> None:
    """Imports only while no job is waiting."""
    while True:
        ready = select.select([listener, sys.stdin], [], [], 0 if modules else None)[0]
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        if sys.stdin in ready:
            return
        if ready:
            _fork_job(listener)
        else:
            import_module(modules.pop(0))
            # A fork's garbage collector would otherwise copy every page of these objects.
            gc.freeze()


def _fork_job(listener: socket.socket) -> None:
    connection, _ = listener.accept()
    with connection:
        _, user, _ = struct.unpack("3i", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
        if user != os.getuid() or os.fork():
            return
        try:
            listener.close()
            connection.send(bytes([_run_job(connection)]))
        finally:
            os._exit(0)


def _run_job(connection: socket.socket) -> int:
    order, (log,), _, _ = socket.recv_fds(connection, _LONGEST_PATH, 1)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(log, stream.fileno())
    # From this byte on, the starter will not do the job itself.
    connection.send(b"\0")
    threading.Thread(target=_exit_with_starter, args=[connection], daemon=True).start()
    try:
        from downturn.pipeline.runner import run_as_process

        return run_as_process(os.fsdecode(order))
    except Exception:
        traceback.print_exc()
        sys.stderr.flush()
        return 1


def _exit_with_starter(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.recv(1)
    os._exit(1)


if __name__ == "__main__":
    gc.set_threshold(100_000)
    _serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2:])
    os._exit(0)
