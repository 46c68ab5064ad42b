"""An H100 that can be compiled for, but not run on. Only this module uses JAX's private API."""

import os
from importlib import metadata
from typing import Any

from jaxsim.errors import InputError

NAME = "NVIDIA H100 80GB HBM3"
_KB = 1024
_CUDA = "12.8.0"
_HARDWARE = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "device_memory_size": 84_942_979_072,
    "memory_bandwidth": 3_352_320_000_000,
    "l2_cache_size": 50 * _KB * _KB,
    "shared_memory_per_core": 228 * _KB,
    "shared_memory_per_block": 48 * _KB,
    "shared_memory_per_block_optin": 227 * _KB,
    "registers_per_core_limit": 64 * _KB,
    "registers_per_block_limit": 64 * _KB,
    "threads_per_core_limit": 2048,
    "threads_per_block_limit": 1024,
    "threads_per_warp": 32,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": {"major": 9, "feature_extension": "ACCELERATED_FEATURES"},
}
_SOFTWARE = {
    "driver_version": "13.0.0",
    "runtime_version": _CUDA,
    "compile_time_toolkit_version": _CUDA,
    "dnn_version": "9.10.0",
}


def _text(fields: dict[str, Any]) -> str:
    """Protocol Buffers' text format."""
    return " ".join(
        f"{name} {{ {_text(value)} }}" if isinstance(value, dict) else f"{name}: {value}"
        for name, value in fields.items()
    )


def description() -> str:
    software = {name: f'"{version}"' for name, version in _SOFTWARE.items()}
    return _text(
        {
            "platform_name": '"CUDA"',
            "device_description_str": f'"{NAME}"',
            "dnn_version_info": {"major": 9, "minor": 10},
            "gpu_device_info": _HARDWARE | software,
        }
    )


def keep_off_real_devices() -> None:
    """Call this before JAX is imported."""
    os.environ["JAX_PLATFORMS"] = "cpu"
    os.environ["JAX_SKIP_CUDA_CONSTRAINTS_CHECK"] = "1"  # compiling needs none of CUDA's libraries


def compile_only_device() -> Any:
    import jax
    from jax._src import xla_bridge

    jax.devices()  # finds the plugins
    needed = f"pip install jax-cuda12-plugin=={metadata.version('jax')} nvidia-cuda-nvcc-cu12"
    if not (factory := getattr(xla_bridge, "_topology_factories", {}).get("cuda")):
        raise InputError(f"JAX's CUDA plugin is missing. It needs Linux, but no GPU: {needed}")
    try:
        topology = factory("", target_config=description(), topology="1x1x1")
        return topology._make_compile_only_devices()[0]
    except (AttributeError, TypeError, RuntimeError) as error:
        raise InputError(
            f"this JAX cannot compile for a GPU that is absent ({error}). JAX 0.10.2 can."
        ) from error
