"""Stop, and log, any use of an address outside this machine.

Python imports this at start-up when its folder is on PYTHONPATH, so it covers
Dask's worker processes too.
"""

import os
import sys

_ADDRESS_OF = {
    "socket.bind": lambda args: args[1],
    "socket.connect": lambda args: args[1],
    "socket.sendto": lambda args: args[1],
    "socket.getaddrinfo": lambda args: args,
}


def _guard(event, args):
    address = _ADDRESS_OF[event](args) if event in _ADDRESS_OF else None
    if isinstance(address, tuple):
        is_local = address[0] in ("127.0.0.1", "::1", "localhost")
        with open(os.environ["ADDRESS_LOG"], "a") as log:
            print(
                "local" if is_local else "outside",
                os.getpid(),
                event,
                address[0],
                file=log,
            )
        if not is_local:
            raise RuntimeError(f"{event} to {address!r} was stopped")


sys.addaudithook(_guard)
