"""The flags that spread a command over several hosts."""

import argparse
import os
import sys

from jaxsim.commands.common import start_jax, whole
from jaxsim.commands.stdout import CheckedOutput
from jaxsim.errors import InputError, printable, quoted

# The variables in which each MPI gives the number of processes, and the rank of this one.
_MPI_VARIABLES = (("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"), ("PMI_SIZE", "PMI_RANK"))


def add_host_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("several hosts")
    group.add_argument(
        "--distributed", action="store_true", help="find the others through Slurm or MPI"
    )
    group.add_argument(
        "--coordinator", metavar="HOST:PORT", help="or name process 0, with these two:"
    )
    group.add_argument("--num-processes", type=whole(1, 2**20), metavar="N")
    group.add_argument("--process-id", type=whole(0, 2**20), metavar="I")


def _place_under_mpi(args: argparse.Namespace) -> None:
    """Fill in `--num-processes` and `--process-id` from the variables that an MPI sets.

    JAX finds the hosts only under Slurm and Open MPI up to 4. Others tell just rank and size.
    """
    env = os.environ
    set_pairs = (
        pair for pair in _MPI_VARIABLES if all(env.get(name, "").isdecimal() for name in pair)
    )
    names = next(set_pairs, None)
    if not names or args.num_processes is not None or args.process_id is not None:
        return
    if args.coordinator:
        args.num_processes, args.process_id = (int(env[name]) for name in names)
    elif args.distributed and not env.keys() & {"OMPI_MCA_orte_hnp_uri", "SLURM_STEP_NODELIST"}:
        raise InputError(
            "this MPI does not tell JAX where process 0 runs. Add --coordinator HOST:PORT, with "
            "the first host and a free port."
        )


def wants_hosts(args: argparse.Namespace) -> bool:
    """Return whether the flags ask for several hosts, and refuse flags that do not fit together."""
    _place_under_mpi(args)
    named = [flag is not None for flag in (args.coordinator, args.num_processes, args.process_id)]
    if any(named) and not all(named):
        raise InputError("give --coordinator, --num-processes and --process-id together.")
    if all(named) and args.process_id >= args.num_processes:
        raise InputError("--process-id counts from 0, so it must be below --num-processes.")
    if all(named) and not args.coordinator.rpartition(":")[2].isdecimal():
        raise InputError(f"--coordinator {quoted(args.coordinator)}: give it as HOST:PORT.")
    return args.distributed or all(named)


def join_hosts(args: argparse.Namespace) -> bool:
    """Set JAX up on one host or several, and return whether this process writes and reports."""
    several = wants_hosts(args)
    import jax

    from jaxsim import devices

    start_jax()
    if several:
        # The library for collectives greets on standard output, which may have to hold JSON.
        sys.stdout = CheckedOutput(os.fdopen(os.dup(1), "w", buffering=1))
        os.dup2(2, 1)
        local = (args.coordinator or "").startswith(("127.", "localhost:"))
        # Otherwise JAX takes over SIGTERM, and a run that is asked to stop never saves.
        jax.config.update("jax_enable_preemption_service", False)
        # A program holds the Python stack that made it. With JAX 0.12 on CPUs, programs that
        # differ even in that, as they do when hosts start in other ways, wait for ever.
        jax.config.update("jax_traceback_in_locations_limit", 0)
        try:
            jax.distributed.initialize(
                args.coordinator,
                args.num_processes,
                args.process_id,
                coordinator_bind_address=args.coordinator if local else None,
            )
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"cannot join the other hosts ({printable(error)[:200]}). Launch with srun, "
                "or give --coordinator, --num-processes and --process-id."
            ) from error
        devices.connect()
    return jax.process_index() == 0
