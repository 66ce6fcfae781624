"""Breaks the safety gate on purpose, a condition at a time, and lists each break that no test notices.

Run: python -m benchmarks.mutate_gate
"""

import ast
import copy
import importlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
GATE_TESTS = [f"tests/core/test_{name}.py" for name in ("safety", "engine", "safety_machine")]
TARGETS = {
    "bcid/safety.py": GATE_TESTS,
    "bcid/engine.py": GATE_TESTS,
    "bcid/controls/board.py": GATE_TESTS,
    "bcid/daemon/pace.py": ["tests/core/test_pace.py"],
}


def conditions(tree):
    """Each test of an `if`, and each operand of an `and` or an `or`, that is not itself made of others."""
    for node in ast.walk(tree):
        parts = []
        if isinstance(node, ast.If | ast.IfExp):
            parts = [node.test]
        elif isinstance(node, ast.BoolOp):
            parts = node.values
        yield from (part for part in parts if not isinstance(part, ast.BoolOp | ast.Constant | ast.JoinedStr))


def mutants(source):
    """Each condition is held true and then false. It is still evaluated, for its side effects."""
    tree = ast.parse(source)
    asserted = {
        id(part) for node in ast.walk(tree) if isinstance(node, ast.Assert) for part in ast.walk(node)
    }
    for place, original in enumerate(conditions(tree)):
        for value in () if id(original) in asserted else (True, False):
            node = list(conditions(mutant := copy.deepcopy(tree)))[place]
            held = ast.parse(f"[({ast.unparse(node)}), {value}][1]", mode="eval").body
            node.__class__, node.__dict__ = held.__class__, held.__dict__
            yield f"{original.lineno}: `{ast.unparse(original)}` held {value}", ast.unparse(mutant)


def passes(folder, tests):
    """In a fork of this process, which has the libraries loaded and nothing of bcid."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    os.chdir(folder)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.dont_write_bytecode = True
    sys.path.insert(0, folder)
    os._exit(
        pytest.main(["-x", "-W", "ignore", "--assert=plain", "--tb=no", "-p", "no:cacheprovider", *tests])
    )


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for library in ("numpy", "pydantic.main", "hypothesis.stateful", "pytest_asyncio", "xdist"):
        importlib.import_module(library)
    tried = unnoticed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("bcid", "tests"):
            shutil.copytree(ROOT / name, Path(scratch, name))
        shutil.copy(ROOT / "pyproject.toml", scratch)
        for target in sys.argv[1:] or TARGETS:
            source = (file := Path(scratch, target)).read_text()
            assert passes(scratch, TARGETS[target]), "the tests fail with nothing broken"
            for description, mutant in mutants(source):
                file.write_text(mutant)
                tried += 1
                if passes(scratch, TARGETS[target]):
                    unnoticed += 1
                    print(f"{target}:{description}", flush=True)
            file.write_text(source)
    print(f"{tried - unnoticed} of {tried} breaks were noticed")
