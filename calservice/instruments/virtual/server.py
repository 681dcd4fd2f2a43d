"""The virtual instruments on loopback sockets."""

import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from calservice.instruments.virtual.protocols import Instruments

ROLES = ("analyzer", "sweeper", "detector", "source")
_LONGEST_LINE = 4096


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True


def _handler(instruments: Instruments, role: str) -> Callable[..., socketserver.BaseRequestHandler]:
    class Handler(socketserver.StreamRequestHandler):
        disable_nagle_algorithm = True

        def handle(self) -> None:
            with suppress(OSError, ValueError, TypeError):
                while line := self.rfile.readline(_LONGEST_LINE):
                    if hasattr(socket, "TCP_QUICKACK"):
                        # Or a query after a command would wait 40 ms for that to be acknowledged.
                        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                    reply = getattr(instruments, role)(line.decode().strip())
                    if reply is not None:
                        self.wfile.write(reply.encode("latin-1") + b"\n")

    return Handler


@contextmanager
def serving(instruments: Instruments, first_port: int = 0) -> Iterator[dict[str, str]]:
    """Gives each role's VISA resource. The ports follow `first_port`, or are any free ones."""
    with ExitStack() as stack:
        resources = {}
        for offset, role in enumerate(ROLES):
            server = stack.enter_context(
                _Server(("127.0.0.1", first_port and first_port + offset), _handler(instruments, role))
            )
            threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
            stack.callback(server.shutdown)
            resources[role] = f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        yield resources
