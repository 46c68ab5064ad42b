import os
import tempfile
from importlib.metadata import version
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests share one compilation cache of their own, and see two devices on any machine.
os.environ.setdefault("JAXSIM_CACHE", str(Path(tempfile.gettempdir(), "jaxsim-test-cache")))
os.environ["JAXSIM_DATA"] = str(Path(os.environ["JAXSIM_CACHE"], "no-update"))
os.environ["JAX_COMPILATION_CACHE_DIR"] = str(Path(os.environ["JAXSIM_CACHE"], "compiled"))
os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.02"
os.environ["no_proxy"] = "127.0.0.1"
os.environ["JAX_PLATFORMS"] = "cpu"
os.environ["JAX_NUM_CPU_DEVICES"] = "2"
# Most of the suite's time goes to compiling programs that then run only briefly. XLA aborts at a
# flag that it does not know, so the last one is given only to releases that have it.
os.environ.setdefault(
    "XLA_FLAGS",
    "--xla_backend_optimization_level=1 --xla_llvm_disable_expensive_passes=true"
    + " --xla_cpu_parallel_codegen_split_count=1"
    + " --xla_cpu_use_fusion_emitters=false" * version("jaxlib").startswith("0.10."),
)

import jax

from jaxsim import devices
from jaxsim.commands.common import collect_less
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.model.build import build_model
from jaxsim.rules import rules_of

collect_less()
devices.configure()
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=10,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# Each of the two workers takes one group of tests, so that few programs are traced twice and the
# order is the same in every run. These tests compile much and run little, so XLA does not optimise
# their programs. The others spend their time in searches, which would take four times as long.
MOSTLY_COMPILING = (
    "agent/",
    "env/",
    "evaluation/",
    "sim/",
    "commands/test_benchmarks.py",
    "commands/test_eval.py",
    "commands/test_experiments.py",
    "commands/test_long_runs.py",
    "commands/test_paper.py",
    "commands/test_rule_changes.py",
    "commands/test_train.py",
)


def is_mostly_compiling(item):
    return any(item.nodeid.startswith(f"tests/{place}") for place in MOSTLY_COMPILING)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        group = "compiling" if is_mostly_compiling(item) else "searching"
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    unoptimised = is_mostly_compiling(item)
    jax.config.update("jax_disable_most_optimizations", unoptimised)
    os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = str(unoptimised)  # for a test's subprocesses


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    """Compiled programs aside, no test sees what another has cached."""
    monkeypatch.setenv("JAXSIM_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session")
def pack():
    return pack_under(rules_of())


@pytest.fixture(scope="session")
def model(pack):
    return build_model(pack)


@pytest.fixture(scope="session")
def own_model(pack):
    """With the example's three work items, one of each role, and its sequences."""
    examples = Path(__file__).resolve().parents[1] / "examples"
    return build_model(
        pack, items=[examples / "own-items.csv"], flows=[examples / "own-sequences.csv"]
    )


@pytest.fixture(scope="session")
def paper_model(pack):
    return build_model(pack, "paper")


@pytest.fixture(scope="session")
def first_model():
    return build_model(rules_version=1)


@pytest.fixture(scope="session")
def second_model():
    return build_model(rules_version=2)


@pytest.fixture(params=["model", "second_model", "first_model"])
def default_model(request):
    """Under each version of the default rules."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["model", "second_model", "first_model", "paper_model"])
def each_model(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def sources():
    """Public source files, which the project does not hold: `data/` and `samples/`."""
    default, named = Path(__file__).resolve().parents[2] / "shared", "JAXSIM_TEST_SOURCES"
    folder = Path(os.environ.get(named, default))
    if not all((folder / part).is_dir() for part in ("data", "samples")):
        if os.environ.get("JAXSIM_TEST_EVERYTHING") and (default.exists() or named in os.environ):
            pytest.fail(f"{folder} should hold the public source files, in data/ and samples/")
        pytest.skip("the public source files are absent; JAXSIM_TEST_SOURCES names their folder")
    return folder


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def district():
    return Path(__file__).resolve().parents[1] / "examples" / "district-a.csv"
