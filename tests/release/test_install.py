"""The library installs outside the checkout, and works there with NumPy and SciPy alone."""

import os
import re
import subprocess
import sys
import venv

import pytest

from booktools import ROOT

INSPECTION = """
import importlib, importlib.metadata, importlib.resources, importlib.util, pkgutil, sys
import holderlib
from holderlib.problems import gkls

installed = {each.name for each in importlib.metadata.distributions()}
assert installed == {"holderlib", "numpy", "scipy"}, installed
assert holderlib.__file__.startswith(sys.prefix), holderlib.__file__
assert importlib.util.find_spec("booktools") is None
assert (importlib.resources.files("holderlib") / "py.typed").is_file()
for module in pkgutil.walk_packages(holderlib.__path__, "holderlib."):
    importlib.import_module(module.name)

result = holderlib.minimize(gkls.published(1, 1), [(-1, 1)] * 2, method="mgas")
assert abs(result.fun + 1) < 0.01, result
"""


def run(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    flags = ["--no-deps", "--no-build-isolation"]
    run(sys.executable, "-m", "pip", "wheel", *flags, ROOT, folder=folder)
    (built,) = folder.glob("holderlib-*.whl")
    return built


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_clean_install_runs_the_readme_and_a_gkls_function(source, tmp_path):
    venv.create(tmp_path / "clean", symlinks=True)
    python = tmp_path / "clean" / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", python]
    run(*pip, "install", "--no-compile", source(tmp_path), folder=tmp_path)

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", readme, re.S)[1]
    assert "minimize" in example
    run(python, "-c", example, folder=tmp_path)
    run(python, "-c", INSPECTION, folder=tmp_path)
