"""Runs every notebook that has a `profile` parameter in full, which rewrites data/results/."""

import shutil

import papermill

from .execute import all_notebooks, execute
from .experiments import JOURNALS

if __name__ == "__main__":
    # The last part compares with the papers' results, so those must be there first.
    for path in sorted(all_notebooks(), key=lambda path: path.parent.name == "beyond"):
        if "profile" in papermill.inspect_notebook(str(path)):
            execute(path, None, {"profile": "full"})
    # Only a finished run forgets its journals, so a killed one resumes.
    shutil.rmtree(JOURNALS)
