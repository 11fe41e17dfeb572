"""A TCP proxy on loopback that loses replies."""

import contextlib
import random
import socket
import threading

_MESSAGE_BYTES = 60  # a chunk of HTTP/2 that is shorter holds only pings and the like


class LossyProxy:
    """For a `share` of the calls, cuts the connection instead of passing on the reply."""

    def __init__(self, port, share, seed):
        self.replies = self.dropped = 0
        self.waiting = set()  # the connections with a call under way
        self._clients, self._silenced = set(), set()
        self._port, self._share, self._rng = port, share, random.Random(seed)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        _cut(self._listener)

    def silence(self):
        """The present connections carry nothing more, yet stay open: a host that lost power."""
        self._silenced = set(self._clients)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                try:
                    server = socket.create_connection(("127.0.0.1", self._port))
                except OSError:
                    _cut(client)
                    continue
                self._clients.add(client)
                for source, sink in ((client, server), (server, client)):
                    threading.Thread(
                        target=self._relay, args=[source, sink, client], daemon=True
                    ).start()

    def _relay(self, source, sink, client):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while chunk := source.recv(65536):
                if client in self._silenced:
                    continue
                if source is client:
                    if len(chunk) > _MESSAGE_BYTES and not chunk.startswith(b"PRI"):
                        self.waiting.add(client)
                elif client in self.waiting and len(chunk) > _MESSAGE_BYTES // 2:
                    self.waiting.discard(client)
                    self.replies += 1
                    if self._rng.random() < self._share:
                        self.dropped += 1
                        break
                sink.sendall(chunk)
        _cut(source)
        if client not in self._silenced:
            _cut(sink)
        self.waiting.discard(client)
        self._clients.discard(client)


def _cut(connection):
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()
