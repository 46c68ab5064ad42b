import os
import subprocess
import sys

import jax
import numpy as np
import pytest

from jaxsim import programs
from jaxsim.report import html
from jaxsim.schedule import folding_vmap
from jaxsim.shipped import cache_folder


@pytest.fixture
def traces(monkeypatch, tmp_path):
    monkeypatch.setattr(jax, "device_count", lambda: 1)
    monkeypatch.setattr(programs, "FOLDER", tmp_path)
    return tmp_path


def test_a_program_is_traced_again_only_for_new_shapes_new_code_or_damage(traces, monkeypatch):
    traced = []

    def doubled(x):
        traced.append(x.shape)
        return 2 * x

    def in_a_new_command(size):
        assert programs.remembered(doubled)(np.ones(size, "f")).tolist() == [2] * size
        return len(traced)

    assert [in_a_new_command(size) for size in (3, 3, 4)] == [1, 1, 2]
    for file in traces.iterdir():
        file.write_bytes(file.read_bytes()[:-9])
    assert [in_a_new_command(3), in_a_new_command(3)] == [3, 3]
    monkeypatch.setattr(programs, "_origin", lambda: "another release")
    monkeypatch.setattr(programs, "KEPT", 1)
    assert (in_a_new_command(3), len([*traces.iterdir()])) == (4, 1)


def test_a_folded_function_sees_one_batch_under_vmap():
    shapes = []

    def scaled(factor, x, y):
        shapes.append(x.shape)
        return factor * x + y

    x, y = np.arange(6.0).reshape(2, 3), np.arange(3.0)
    assert np.array_equal(jax.vmap(folding_vmap(scaled), (None, 0, None))(2, x, y), 2 * x + y)
    assert shapes[-1] == (6,)


def test_a_template_is_compiled_again_only_after_damage(monkeypatch):
    def compiles():
        fresh, seen = html.environment.__wrapped__(), []
        real = fresh.compile
        monkeypatch.setattr(fresh, "compile", lambda *own: seen.append(own) or real(*own))
        assert fresh.get_template("report.html").blocks
        return len(seen)

    assert [compiles(), compiles()] == [1, 0]
    (file,) = (cache_folder() / "templates").iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert [compiles(), compiles()] == [1, 0]


def test_a_warm_plan_imports_neither_flax_nor_orbax_and_says_the_same(district):
    code = (
        "import sys; from jaxsim.cli.main import main\n"
        f"main(['plan', {str(district)!r}, '--sector', 'school'])\n"
        "print(*{'flax', 'orbax'} & sys.modules.keys(), file=sys.stderr)"
    )
    alone = os.environ | {"JAX_NUM_CPU_DEVICES": "1"}
    first, warm = (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=alone)
        for _ in range(2)
    )
    assert "orbax" in first.stderr
    assert "flax" not in warm.stderr
    assert "orbax" not in warm.stderr
    assert "expected loss" in warm.stdout
    assert warm.stdout == first.stdout
