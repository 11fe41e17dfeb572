import subprocess
import sys

from tests.solvers import PATIENCE

# `interrupt_main` sends no signal, and so breaks no wait: Ctrl-C as it is on Windows.
PROGRAM = """
import _thread, threading, time
from beeopt.client.pools import threads

def simulate():
    started.set()
    left.wait()
    for _ in range(40):
        time.sleep(0.25)
        _thread.interrupt_main()
    print("waited to the end")

started, left = threading.Event(), threading.Event()
with threads(1) as executor:
    executor.submit(simulate)
    started.wait()
left.set()
"""


def test_ctrl_c_ends_the_wait_at_exit_for_a_function_that_still_runs():
    command = [sys.executable, "-c", PROGRAM]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert "KeyboardInterrupt" in ended.stderr
    assert ended.stdout == ""
