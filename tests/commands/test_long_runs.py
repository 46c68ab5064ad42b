"""Real processes, killed, resumed and spread over hosts."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import chex
import pytest

from eval.run import main as evaluate
from jaxsim.agent.checkpoint import load_checkpoint, saved_in
from tests.helpers import SMALL, json_of, refusal
from train import memory
from train.run import main as train

ROOT = str(Path(__file__).resolve().parents[2])
RUN = [*SMALL, "--checkpoint-every", 0]
# Training that sends itself a signal: from within its second save, or after its second chunk.
SIGNALLED = """
import os, sys
from jaxsim.agent import checkpoint
from train import loop, run
places = {"save": (checkpoint, "save_arrays", 3), "chunk": (loop.Run, "advance", 2)}
owner, name, call = places[sys.argv[1]]
real, calls = getattr(owner, name), []
def counted(*arguments):
    calls.append(real(*arguments))
    if len(calls) == call:
        os.kill(os.getpid(), int(sys.argv[2]))
    return calls[-1]
setattr(owner, name, counted)
sys.exit(run.main(sys.argv[3:]))
"""


def start(*arguments, devices=2):
    env = os.environ | {"PYTHONPATH": ROOT, "JAX_NUM_CPU_DEVICES": str(devices)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=env, **pipes)


def finish(process, status=0):
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    assert process.returncode == status, err
    return out, err


def weights(run):
    return load_checkpoint(run).agent.weights


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    assert train([*map(str, RUN), "--out", str(out), "--tensorboard"]) == 0
    return out


def test_a_run_that_is_killed_and_stopped_resumes_to_the_same_weights(capsys, here, unbroken):
    finish(start("-c", SIGNALLED, "save", signal.SIGKILL.value, *RUN, "--out", "run"), -9)
    assert list(here.glob("run/checkpoints/.*.partial"))
    assert [int(p.name) for p in saved_in(here / "run")] == [1]
    again = ["--resume", "--out", "run", "--checkpoint-every"]
    finish(start("-c", SIGNALLED, "chunk", signal.SIGKILL.value, *again, 0), -9)
    _, err = finish(start("-c", SIGNALLED, "chunk", signal.SIGTERM.value, *again, 999), 143)
    assert "Iteration 4 is saved" in err

    newest = saved_in(here / "run")[0]
    max((f for f in newest.glob("training/**/*") if f.is_file()), key=os.path.getsize).write_text(
        "x"
    )
    assert train([*again, "0", "--episodes", "200"]) == 0
    assert "Falling back" in capsys.readouterr().err
    chex.assert_trees_all_equal(weights("run"), weights(unbroken))
    rows = (here / "run/metrics.jsonl").read_text().splitlines()
    assert [json.loads(row)["iteration"] for row in rows] == list(range(1, 11))
    assert not list(here.glob("run/checkpoints/.*"))


def test_ctrl_c_saves_and_exits(capsys, here, monkeypatch):
    from train.loop import Run

    real = Run.advance
    monkeypatch.setattr(
        Run, "advance", lambda run: [real(run), signal.raise_signal(signal.SIGINT)][0]
    )
    assert train([*map(str, SMALL), "--out", "run"]) == 130
    assert load_checkpoint("run").description.iteration == 1


def test_a_loss_that_is_not_finite_keeps_the_last_good_state(capsys, here):
    assert train([*map(str, SMALL), "--out", "run", "--learning-rate", "1e30"]) == 1
    assert "not finite" in capsys.readouterr().err
    chex.assert_tree_all_finite(weights("run"))


def test_a_size_that_cannot_fit_is_refused(capsys, here, monkeypatch):
    assert "GB of memory" in refusal(capsys, train, "--num-envs", 2**31 - 1)
    monkeypatch.setattr(memory, "host_memory", lambda: 2e9)
    assert "GB of memory" in refusal(capsys, train, "--replay", 10**7)
    assert not list(here.iterdir())


def test_tensorboard_gets_the_metrics(unbroken):
    assert b"win_rate/seed-0" in next(unbroken.glob("tensorboard/events*")).read_bytes()


def two_hosts(*commands, status=0):
    """Each process's standard output and error."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        hosts = ["--coordinator", f"127.0.0.1:{probe.getsockname()[1]}", "--num-processes", 2]
    flags = [*SMALL, *hosts, "--out", "run", "--json", "-"]
    processes = [start(*c, *flags, "--process-id", i, devices=1) for i, c in enumerate(commands)]
    try:
        return [finish(process, status) for process in processes]
    finally:
        for process in processes:
            process.kill()


def test_two_processes_save_on_sigterm_and_resume_bit_for_bit(here, unbroken):
    plain = ["-m", "train.run"]
    stopped = two_hosts(plain, ["-c", SIGNALLED, "chunk", signal.SIGTERM.value], status=143)
    assert "Iteration 2 is saved" in stopped[0][1]
    assert "2 CPU devices on 2 hosts" in stopped[0][1]
    (first, _), (second, _) = two_hosts(*[[*plain, "--resume"]] * 2)
    assert (json.loads(first)["episodes"], second) == (200, "")
    assert load_checkpoint("run").description.iteration == 10
    chex.assert_trees_all_equal(weights("run"), weights(unbroken))


def test_one_device_evaluates_a_checkpoint_of_two_identically(capsys, unbroken):
    flags = ["--checkpoint", unbroken, "--episodes", 3000]
    alone = start("-m", "eval.run", *flags, "--json", "-", devices=1)
    capsys.readouterr()
    assert json_of(capsys, evaluate, *flags) == json.loads(finish(alone)[0])
