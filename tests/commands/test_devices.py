import os

import pytest

from jaxsim import devices

WHOLE = "--xla_disable_hlo_passes=cpu-parallel-task-assigner"


@pytest.mark.parametrize(
    ("count", "given", "expected"),
    [
        (2, "", WHOLE),
        (2, "--xla_dump_to=here", f"--xla_dump_to=here {WHOLE}"),
        (2, "--xla_disable_hlo_passes=cse", "--xla_disable_hlo_passes=cse"),
        (2, "flags.txt", "flags.txt"),
        (1, "", ""),
    ],
)
def test_kernels_stay_whole_on_several_cpu_devices_and_users_flags_stay(
    monkeypatch, count, given, expected
):
    monkeypatch.setattr(devices.jax.config, "update", lambda *_: None)
    monkeypatch.delenv("JAX_NUM_CPU_DEVICES")
    monkeypatch.setenv("XLA_FLAGS", given)
    devices.configure(count)
    assert os.environ["XLA_FLAGS"] == expected
