"""The package as a guest in a process: its threads, its signals and its exit."""

import os
import subprocess
import sys

import pytest
import snipe

PRELUDE = """
import ctypes, os, signal, threading, time
import numpy as np, snipe
from threadpoolctl import threadpool_limits
before = len(os.listdir('/proc/self/task'))
def count_threads(*_): print(len(os.listdir('/proc/self/task')) - before)
x = np.random.default_rng(0).normal(size=(200, 50))
"""


def python(program):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + program],
        env=os.environ | {"OMP_NUM_THREADS": "4"},
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_a_sweep_obeys_a_limit_on_threads():
    program = """
with threadpool_limits(1):
    snipe.sweep(features=50, rank=3, samples=500, trials=2000, progress=count_threads)
"""
    assert max(map(int, python(program))) <= 1  # the sweep's own


def test_threads_come_back_after_a_call_that_had_too_few():
    program = """
batch = snipe.Batch(20_000, 10)
for levels in (0, 1):
    ctypes.CDLL('libgomp.so.1').omp_set_max_active_levels(levels)
    batch.update(np.tile(x[:20], 400))
    count_threads()
"""
    assert python(program) == ["0", "3"]


def test_a_signals_handler_can_save_a_batch_but_not_change_it():
    program = """
batch = snipe.Batch(50, 5, 16, method='refit', threads=1)
def handle(*_):
    batch.save('model')
    try:
        batch.flush()
    except RuntimeError as error:
        print(batch.counts().samples, error, flush=True)
        os._exit(0)
signal.signal(signal.SIGALRM, handle)
rows = np.tile(x, (500, 1))
signal.setitimer(signal.ITIMER_REAL, 0.1, 0.5)
while True: batch.update(rows)
"""
    samples, *message = python(program)
    assert "interrupted" in message
    assert snipe.Batch.load("model").counts(15).samples == int(samples)


@pytest.mark.parametrize(
    "call",
    [
        "batch.update(x)",
        "snipe.sweep(features=50, rank=3, samples=200, source=lambda _: (x, x[:50, :3]))",
        "snipe.generate(50, 3, 200)",
    ],
)
def test_python_ends_cleanly_while_a_daemon_thread_works(call):
    program = f"""
batch = snipe.Batch(50, 3)
def work():
    while True: {call}
threading.Thread(target=work, daemon=True).start()
time.sleep(0.1)
print('ended')
"""
    assert python(program) == ["ended"]
