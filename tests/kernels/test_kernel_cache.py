"""A compiled kernel is never older than any file of its package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import hmmtag_kernels

CALLED = """from hmmtag_kernels.compiling import inner
@inner
def constant():
    return {}
"""
CALLER = """from hmmtag_kernels.called import constant
from hmmtag_kernels.compiling import kernel
@kernel
def answer():
    return constant()
"""
ASK = "from hmmtag_kernels.caller import answer; print(answer(), len(answer.stats.cache_hits))"


def test_a_change_to_a_file_that_a_kernel_calls_recompiles_it(tmp_path):
    package = tmp_path / "hmmtag_kernels"
    package.mkdir()
    shutil.copy(Path(hmmtag_kernels.__file__).parent / "compiling.py", package)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def answer_and_cache_hits(constant):
        (package / "called.py").write_text(CALLED.format(constant))
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-B", "-c", ASK]
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True).split()

    assert answer_and_cache_hits(1) == ["1", "0"]
    assert answer_and_cache_hits(1) == ["1", "1"]
    assert answer_and_cache_hits(22) == ["22", "0"]
