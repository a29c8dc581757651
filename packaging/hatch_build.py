"""Puts the compiled kernels into the wheel. EDMSTUDIO_BUILD_KERNELS=0 leaves them out."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

WANTED = os.environ.get("EDMSTUDIO_BUILD_KERNELS") != "0"
NEEDED = ("numba", "numpy", "scipy", "threadpoolctl")


class Kernels(BuildHookInterface):
    def dependencies(self):
        needs = self.metadata.core.dependencies
        return [need for need in needs if WANTED and need.startswith(NEEDED)]

    def initialize(self, version, build_data):
        self.folder = tempfile.TemporaryDirectory()
        if version == "editable" or not WANTED:
            return
        self.app.display_info("Compiling the solver. This takes about a minute.")
        script = Path(self.root, "packaging", "kernels.py")
        if subprocess.call([sys.executable, script, self.folder.name]):
            self.app.display_warning("The solver will be compiled at its first start instead.")
        else:
            build_data["force_include"][self.folder.name] = "edmstudio/runtime/compiled"

    def finalize(self, version, build_data, artifact_path):
        self.folder.cleanup()
