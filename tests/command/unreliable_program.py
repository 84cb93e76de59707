"""A simulator for the tests: `x0 x1 state_dir fault ...` does the i-th fault on its i-th call."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

a, b, state, *faults = sys.argv[1:]
calls = Path(state) / "calls"
with calls.open("a") as log:
    log.write(".")
fault = dict(enumerate(faults, 1)).get(calls.stat().st_size, "none")


def start_children():
    """One plain child, one that ignores SIGTERM, a daemon, and one with no environment."""
    sleep = "print(flush=True); import time; time.sleep(100)"
    deaf = f"import signal; signal.signal(signal.SIGTERM, signal.SIG_IGN); {sleep}"
    bare = {"env": {k: v for k, v in os.environ.items() if not k.startswith("PARETRUST")}}
    for code, how in [(sleep, {}), (deaf, {}), (sleep, {"start_new_session": True}), (sleep, bare)]:
        args = [sys.executable, "-I", "-S", "-c", code, state]
        subprocess.Popen(args, stdout=subprocess.PIPE, **how).stdout.readline()
    (Path(state) / "ready").touch()


if fault in ("hang", "orphans"):
    start_children()
if fault == "child":
    subprocess.Popen([sys.executable, "-I", "-S", "-c", "import time; time.sleep(100)", state])
    (Path(state) / "ready").touch()
if fault in ("hang", "child"):
    time.sleep(100)
if fault == "crash":
    os.kill(os.getpid(), signal.SIGTERM)
if fault == "nothing":
    sys.exit()
while fault.startswith("flood"):
    os.write(1 if fault == "flood" else 2, b"residual 1.0\n" * 5000)

a, b = float(a), float(b)
result = f"near {(a - 1) ** 2 + (b - 1) ** 2}\nfar {(a + 1) ** 2 + (b + 1) ** 2}\nlimit {0.5 - a}"
Path("out.txt").write_bytes(b"near \xff\x00\nfar ***" if fault == "rubbish" else result.encode())
if fault == "exit":
    sys.exit("chatter\n" * 1000 + "\x1b[31mthe mesh is inverted")
