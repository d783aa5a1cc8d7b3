"""A primary and its replica behind one address, as a managed Redis has them."""

import socket
import threading
from contextlib import suppress
from typing import Self
from urllib.parse import urlsplit

from redis import Redis

from tests.support.rig import RedisServer, Rig, until

_HOST = "127.0.0.1"


class FailoverPair:
    """Forwards each new connection at `url` to the primary of the moment.

    Connections that are open stay with their server, as they do when a DNS name is moved. Enter the
    pair after its rig: `with Rig() as rig, FailoverPair(rig) as pair`.
    """

    def __init__(self, rig: Rig, *arguments: str) -> None:
        """Starts two servers in `rig`, each with these further command-line `arguments`."""
        self.primary = rig.redis("--repl-diskless-sync-delay", "0", *arguments)
        self.replica = rig.redis("--repl-diskless-sync-delay", "0", *arguments)
        with Redis.from_url(self.replica.url) as replica:
            replica.replicaof(_HOST, _port(self.primary))
        self._await_replica()
        self._listener = socket.create_server((_HOST, 0), backlog=1024)
        self.url = f"redis://{_HOST}:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def fail_over(self) -> None:
        """Swaps the servers' roles, losing no write, and points the address at the new primary."""
        self.swap_roles()
        self.move_address()

    def swap_roles(self) -> None:
        """The first half of a failover, after which the address leads to a replica."""
        until(self._try_to_swap_roles)

    def _try_to_swap_roles(self) -> bool:
        """A replica that is not ready, as while it loads its first copy, refuses the role."""
        self._await_replica()
        with Redis.from_url(self.primary.url) as old:
            old.execute_command("FAILOVER")
            until(lambda: old.info("replication")["master_failover_state"] == "no-failover")
            return old.info("replication")["role"] == "slave"

    def move_address(self) -> None:
        """The second half of a failover."""
        self.primary, self.replica = self.replica, self.primary

    def _await_replica(self) -> None:
        with Redis.from_url(self.primary.url) as primary:
            until(lambda: primary.info("replication").get("slave0", {}).get("state") == "online")

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._forward, args=[client], daemon=True).start()

    def _forward(self, client: socket.socket) -> None:
        address = (_HOST, _port(self.primary))
        with client, suppress(OSError), socket.create_connection(address) as server:
            replies = threading.Thread(target=_copy, args=[server, client], daemon=True)
            replies.start()
            _copy(client, server)
            replies.join()


def _copy(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(1 << 16):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)


def _port(server: RedisServer) -> int:
    return urlsplit(server.url).port or 0
