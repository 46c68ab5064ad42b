"""Several commands, the page and Python callers share these messages, so none names a flag."""

import ast
import re
from pathlib import Path

import pytest

import jaxsim
from jaxsim import shipped
from jaxsim.cli.main import main
from tests.helpers import refusal

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


def test_the_pipeline_refuses_the_papers_agent_with_advice_that_it_can_follow(capsys, district):
    checkpoint = shipped.CHECKPOINTS / "enterprise-paper"
    flags = ["--checkpoint", checkpoint, "--method", "pipeline"]
    message = refusal(capsys, main, "plan", district, *flags)
    assert "trained under the paper rules" in message
    assert "Use a checkpoint that was trained under the rules in use." in message
    assert not FLAG.search(message.replace(str(checkpoint), ""))


@pytest.mark.parametrize("package", ["agent", "model"])
def test_no_message_names_a_flag(package):
    sources = list((Path(jaxsim.__file__).parent / package).rglob("*.py"))
    assert sources
    named_flags = [
        (source.name, flag)
        for source in sources
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for flag in FLAG.findall(node.value)
    ]
    assert named_flags == []
