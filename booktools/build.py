"""Builds the book from freshly executed copies of the notebooks, so the tree stays clean."""

import shutil
import subprocess
import sys
from pathlib import Path

from . import ROOT
from .execute import all_notebooks, execute_all

BUILD = ROOT / "_build"


def stage_pages(source: Path) -> None:
    """Copy everything but the notebooks to the folder that Sphinx reads."""
    shutil.copytree(ROOT / "book", source / "book", ignore=shutil.ignore_patterns("*.ipynb", ".*"))
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, source)


def render(source: Path, parent: Path) -> None:
    """Render `source` to ``parent/_build/html``. Any warning is an error."""
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    flags = ["--path-output", str(parent), "-W", "-n", "--keep-going", "-q"]
    subprocess.run([*command, str(source), *flags], check=True)


def main() -> None:
    source = BUILD / "source"
    shutil.rmtree(BUILD, ignore_errors=True)
    stage_pages(source)
    execute_all(all_notebooks(), source)
    render(source, ROOT)


if __name__ == "__main__":
    main()
