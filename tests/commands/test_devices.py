import argparse
import os

import pytest

from jaxsim import devices
from jaxsim.commands.hosts import wants_hosts

WHOLE = "--xla_disable_hlo_passes=cpu-parallel-task-assigner"
WIDE, NARROW = (f"--xla_cpu_prefer_vector_width={bits}" for bits in (512, 128))


@pytest.mark.parametrize(
    ("count", "given", "expected"),
    [
        (2, "", f"{WIDE} {WHOLE}"),
        (2, "--xla_dump_to=here", f"--xla_dump_to=here {WIDE} {WHOLE}"),
        (2, "--xla_disable_hlo_passes=cse", f"--xla_disable_hlo_passes=cse {WIDE}"),
        (2, "flags.txt", "flags.txt"),
        (1, "", WIDE),
        (1, NARROW, NARROW),
    ],
)
def test_the_cpu_is_tuned_and_users_flags_stay(monkeypatch, count, given, expected):
    monkeypatch.setattr(devices.jax.config, "update", lambda *_: None)
    monkeypatch.delenv("JAX_NUM_CPU_DEVICES")
    monkeypatch.setenv("XLA_FLAGS", given)
    devices.configure(count)
    assert os.environ["XLA_FLAGS"] == expected


def test_an_mpi_that_jax_does_not_know_needs_only_the_coordinator(monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "4")
    monkeypatch.setenv("PMI_RANK", "3")
    args = argparse.Namespace(
        distributed=True, coordinator=None, num_processes=None, process_id=None
    )
    with pytest.raises(ValueError, match="Add --coordinator"):
        wants_hosts(args)
    args.coordinator = "127.0.0.1:1234"
    assert (wants_hosts(args), args.num_processes, args.process_id) == (True, 4, 3)
