"""Runs every notebook that has a `profile` parameter in full, which rewrites data/results/."""

import shutil

import papermill

from .execute import all_notebooks, execute
from .experiments import JOURNALS

if __name__ == "__main__":
    for path in all_notebooks():
        if "profile" in papermill.inspect_notebook(str(path)):
            execute(path, None, {"profile": "full"})
    # Only a finished run forgets its journals, so a killed one resumes.
    shutil.rmtree(JOURNALS)
