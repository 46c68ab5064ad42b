import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from benchmarks.accelerator import hlo
from jaxsim import devices

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = """
%test (p: s32[]) -> pred[] {
  %p = s32[] parameter(0)
  ROOT %less = pred[] fusion(%p), kind=kLoop, calls=%unseen
}

%one (p: s32[]) -> s32[] {
  ROOT %sum = s32[] fusion(%p), kind=kLoop, calls=%unseen
}

%body (p: s32[]) -> s32[] {
  %a = (s32[], f32[2]{0}) custom-call(%p), custom_call_target="__cublas$gemm"
  %b = s32[] get-tuple-element(%a), index=0
  %c = s32[] conditional(%b, %b, %b), branch_computations={%one, %test}
  ROOT %d = s32[] while(%b), condition=%test, body=%one, metadata={op_name="measured_loop_x/while"}
}

ENTRY %main (p: s32[]) -> s32[] {
  %w = s32[] while(%p), condition=%test, body=%body, backend_config={"known_trip_count":{"n":"3"}}
}
"""


def test_waits_and_launches_are_counted_through_nested_loops():
    assert hlo.count(PROGRAM, {"x": 5}) == (3 * (1 + 6), 3 * (1 + 1 + 5 + 6))
    with pytest.raises(LookupError, match="not measured"):
        hlo.count(PROGRAM, {})


def test_a_training_iteration_rarely_waits_for_the_host():
    command = [sys.executable, "-m", "benchmarks.accelerator", "--json", "-"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if not find_spec("jax_cuda12_plugin"):
        assert (done.returncode, "pip install jax-cuda12-plugin==" in done.stderr) == (2, True)
        assert not os.environ.get("JAXSIM_TEST_EVERYTHING")
        return
    found = json.loads(done.stdout)
    assert 3 < found["host_waits_per_iteration"] <= 16
    assert 100 < found["launches_per_iteration"] <= 796
    assert found["compile_seconds"] > 0


def fake(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


def test_a_card_that_idles_gets_a_warning(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert devices.idle_gpu_warning() is None
    fake(tmp_path, "nvidia-smi", "echo cannot reach the GPU driver; exit 9")
    assert devices.idle_gpu_warning() is None
    fake(tmp_path, "nvidia-smi", "echo GPU 0: Made up")
    assert "JAX_PLATFORMS" in devices.idle_gpu_warning()


@pytest.mark.parametrize(
    ("cuda", "capability", "extras"),
    [
        ("12.4", "9.0", "all,cuda12"),
        ("13.0", "9.0", "all,cuda13"),
        ("13.0", "7.0", "all,cuda12"),
        (None, None, "all"),
    ],
)
def test_the_run_script_installs_the_build_that_the_card_needs(tmp_path, cuda, capability, extras):
    for name in ("run", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tools := tmp_path / ".venv/bin").mkdir(parents=True)
    fake(tools, "python", 'echo "$@"')
    answers = f"-L) echo GPU 0;; --query*) echo {capability};; *) echo CUDA Version: {cuda};;"
    fake(tools, "nvidia-smi", f'case "$1" in {answers} esac' if cuda else "exit 9")
    env = {"PATH": f"{tools}:/usr/bin:/bin", "PYTHON": "true"}
    first, again = (
        subprocess.run(
            [tmp_path / "run", "-V"], env=env, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert f"[{extras}]" in first.stderr
    assert (again.stderr, again.stdout) == ("", "-V\n")
