"""Optimizes the truss example through a real server, in a temporary folder."""

import subprocess
import sys
import tempfile
from pathlib import Path

STUDY = Path(__file__).resolve().parent.parent / "examples" / "truss" / "study.toml"
BEEOPT = [sys.executable, "-m", "beeopt"]


def demo(folder: str) -> int:
    serve = [*BEEOPT, "serve", "--port", "0"]
    with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            if not (ready := server.stdout.readline()):
                return 1
            print(ready + server.stdout.readline(), end="", flush=True)
            address = ready.split()[-1]
            run = ["run", str(STUDY), "--server", address, "--workers", "4", "--workdir", folder]
            return subprocess.run([*BEEOPT, *run]).returncode
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="beeopt-demo-") as temporary:
        sys.exit(demo(temporary))
