"""A throwaway PostgreSQL with PostGIS, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

PASSWORD = "made-up-for-tests"  # pragma: allowlist secret


class Server:
    def __init__(self, programs, port):
        self._programs, self.port = programs, port

    def uri(self, table, more="(geom)"):
        login = f"dbname='postgres' host=127.0.0.1 port={self.port} user='tester' password='{PASSWORD}'"
        return f'{login} sslmode=disable table="public"."{table}" {more}'.strip()

    def sql(self, statement):
        """The rows, each as one text."""
        command = [self._programs / "psql", "-XqAt", "-h", "127.0.0.1", "-p", str(self.port), "postgres", "tester"]
        environment = {**os.environ, "PGPASSWORD": PASSWORD}
        done = subprocess.run([*command, "-c", statement], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()


@contextmanager
def server():
    """CI must have PostgreSQL; elsewhere its tests are skipped."""
    extensions = sorted(Path("/usr/share/postgresql").glob("*/extension/postgis.control"))
    programs = Path("/usr/lib/postgresql", extensions[-1].parts[4] if extensions else "", "bin")
    if not (programs / "initdb").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("run scripts/setup postgresql postgresql-postgis")
    user = "postgres" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder, socket.socket() as probe:

        def call(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        Path(folder, "password").write_text(PASSWORD)
        call("initdb", "-U", "tester", "--pwfile=password", "-A", "md5", "-E", "UTF8", "--locale=C", "--no-sync")
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        call("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F", "-w", "start")
        try:
            running = Server(programs, port)
            running.sql("CREATE EXTENSION postgis")
            yield running
        finally:
            call("pg_ctl", "-m", "immediate", "stop")
