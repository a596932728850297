"""Functions for the harness to run."""

import os
import signal
import subprocess
import sys
import time


def identify(value=None):
    print("noise on standard output")
    return [os.getpid(), value]


def tally(path):
    with open(path, "a") as file:
        file.write("x")


def dawdle(deaf=False):
    if deaf:
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
    time.sleep(1000)


def allocate(mebibytes):
    return len(b"x" * (mebibytes << 20))


def pause(seconds):
    time.sleep(seconds)


def start_child(mebibytes):
    script = f"import time; held = b'x' * ({mebibytes} << 20); print(flush=True); time.sleep(1000)"
    subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE).stdout.readline()


def crash():
    os.write(2, b"last words")
    os._exit(7)


def compile_for(seconds):
    from numba.core.compiler_lock import global_compiler_lock

    with global_compiler_lock:
        time.sleep(seconds)
