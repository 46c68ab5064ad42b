"""Where files are kept, and what happens when they cannot be written or read."""

import os
import re
import resource
import signal
import subprocess
import sys

import pytest

from jaxsim import shipped


@pytest.mark.parametrize(
    ("folder", "setting", "earlier"),
    [(shipped.cache_folder, "CACHE", ".cache"), (shipped.data_folder, "DATA", ".local/share")],
)
def test_a_folder_of_an_earlier_release_is_kept(monkeypatch, tmp_path, folder, setting, earlier):
    monkeypatch.delenv(f"JAXSIM_{setting}")
    monkeypatch.delenv(f"XDG_{setting}_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(f"platformdirs.user_{setting.lower()}_path", lambda *_: tmp_path / "new")
    assert folder() == tmp_path / "new"
    (old := tmp_path / earlier / "mitigation-jaxsim").mkdir(parents=True)
    assert folder() == old


def test_a_checkpoint_that_cannot_be_written_gets_one_line(tmp_path):
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    run = shipped.CHECKPOINTS / "ics-default"
    command = [sys.executable, "-B", "-m", "train.export", run, tmp_path / "out"]
    done = subprocess.run(command, preexec_fn=small_disk, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    assert "cannot write there (File too large)" in done.stderr.splitlines()[-1]
    assert not list(tmp_path.iterdir())


def run_into(stdout, arguments, unbuffered=""):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, env=environment, text=True, timeout=120
    )


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no full device")
@pytest.mark.parametrize(
    ("arguments", "unbuffered"),
    [
        (["jaxsim", "--help"], ""),  # fails only when it is flushed at the end
        (["jaxsim", "--help"], "1"),  # fails inside argparse, which ignores an OSError
        (["jaxsim", "template"], ""),
        (["jaxsim", "assess", shipped.EXAMPLES / "hospital.csv"], ""),
        (["jaxsim", "assess", shipped.EXAMPLES / "hospital.csv", "--json", "-"], ""),
        (["jaxsim", "serve", "--port", 0, "--no-browser"], ""),
        (["train.run", "--help"], ""),
    ],
)
def test_a_full_standard_output_gets_one_line(arguments, unbuffered):
    with open("/dev/full", "w") as full:
        done = run_into(full, arguments, unbuffered)
    # JAX's CUDA plugin logs that there is no card, whatever the command does.
    lines = done.stderr.splitlines()
    *before, last = (line for line in lines if not re.search(r"absl::|cudart_stub", line))
    assert last == "error: cannot write to standard output (No space left on device)."
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    assert not before or "--json" in arguments  # which sends the tables to standard error


def test_a_closed_standard_output_gets_one_line():
    command = ["sh", "-c", '"$0" -m jaxsim --version >&-', sys.executable]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stderr == "error: cannot write to standard output (Bad file descriptor).\n"
    assert done.returncode == 2


def test_a_reader_that_has_left_gets_no_message():
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    done = run_into(writing_end, ["jaxsim", "--help"])
    os.close(writing_end)
    assert (done.returncode, done.stderr) == (1, "")


def test_a_truncated_compiled_program_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    code = "import jax, jaxsim.devices as d; d.configure(); print(jax.jit(lambda x: x + 1)(1))"

    def run():
        return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)

    run()
    (entry,) = tmp_path.glob("*lambda*")
    entry.write_bytes(entry.read_bytes()[:20])
    done = run()
    assert (done.stdout, "cache" in done.stderr) == ("2\n", False)
    assert entry.stat().st_size > 20
