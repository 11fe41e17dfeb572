"""The two homes of a database in tests: a real `beeopt serve` process, and `beeopt.open`."""

import os
import re
import subprocess
import sys
import time

import trustme

import beeopt

_PATIENCE = 60  # seconds; generous, as a loaded machine starts processes slowly
_READY = rb"is serving .* on \S+:(\d+)\r?\n.*://\S+:(\d+)\r?\n"
TOKEN, READ_TOKEN = "token-of-the-workers", "token-of-the-onlookers"


class Server:
    """A server on a database in `folder` and a free loopback port, which restarts keep."""

    def __init__(self, folder, environment=None, options=()):
        self.environment = environment or {}  # beyond what it inherits
        self.db = folder / "studies.db"
        self.options = list(map(str, options))
        self.port = self.http_port = 0
        self.process = None
        self._stdout, self._stderr = folder / "server.out", folder / "server.log"

    @property
    def address(self):
        return f"{'tls://' if '--tls-cert' in self.options else ''}127.0.0.1:{self.port}"

    @property
    def url(self):
        return f"http{'s' if '--tls-cert' in self.options else ''}://127.0.0.1:{self.http_port}"

    def launch(self):
        """Starts the process, which inherits the environment as it is now."""
        assert self.process is None or self.process.poll() is not None, "already running"
        command = ["-m", "beeopt", "serve", "--db", str(self.db), "--port", str(self.port)]
        command += ["--http-port", str(self.http_port), *self.options]
        with self._stdout.open("wb") as stdout, self._stderr.open("ab") as stderr:
            self.process = subprocess.Popen(
                [sys.executable, *command],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                env=os.environ | self.environment,
            )

    def start(self):
        """Returns once the server is ready."""
        self.launch()
        deadline = time.monotonic() + _PATIENCE
        while self.process.poll() is None and time.monotonic() < deadline:
            if ready := re.search(_READY, self._stdout.read_bytes()):
                self.port, self.http_port = int(ready[1]), int(ready[2])
                return self
            time.sleep(0.02)
        self.kill()
        raise RuntimeError(f"the server did not start:\n{self.log()}")

    def kill(self):
        """kill -9."""
        self.process.kill()
        self.process.wait()

    def stop(self):
        """SIGTERM. Returns the exit code."""
        self.process.terminate()
        try:
            return self.process.wait(_PATIENCE)
        finally:
            self.kill()

    def log(self):
        """What all starts so far wrote to stderr."""
        return self._stderr.read_text(encoding="utf-8", errors="replace")


def guarded_server(folder):
    """A server, not yet started, that has both tokens, and a certificate issued by `.ca_file`."""
    issuer = trustme.CA()
    certificate = issuer.issue_cert("127.0.0.1", "localhost")
    issuer.cert_pem.write_to_path(folder / "ca.pem")
    certificate.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    server = Server(
        folder,
        {"BEEOPT_TOKEN": TOKEN, "BEEOPT_READ_TOKEN": READ_TOKEN},
        ["--tls-cert", folder / "cert.pem", "--tls-key", folder / "key.pem"],
    )
    server.ca_file = folder / "ca.pem"
    return server


class Served:
    """A client of a server that can be crashed."""

    def __init__(self, server):
        self.db, self.log = server.db, server.log
        self.client = beeopt.connect(server.address)
        self._server = server

    def restart(self, meanwhile=lambda: None):
        """Kills the server, calls `meanwhile`, and returns a client of a new one."""
        self._server.kill()
        self.client.close()
        meanwhile()
        self.client = beeopt.connect(self._server.start().address)
        return self.client


class Embedded:
    """The same for `beeopt.open`, except that a restart is a clean close and not a crash."""

    def __init__(self, folder, log):
        self.db, self.log = folder / "studies.db", log
        self.client = beeopt.open(self.db)

    def restart(self, meanwhile=lambda: None):
        self.client.close()
        meanwhile()
        self.client = beeopt.open(self.db)
        return self.client
