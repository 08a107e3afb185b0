"""A copy of the compiling module, with two small kernels in place of the real ones."""

import shutil
import subprocess
import sys

from riskgap.benchmark.kernels import compilation

CALLER = """
from callee import answer
from compilation import announcing_compilation, kernel

@kernel
def ask():
    return answer()

with announcing_compilation(lambda: print("compiling")):
    print(ask())
"""


def test_a_change_to_a_callee_is_compiled_afresh_and_only_compiling_is_announced(tmp_path):
    def run(answer):
        callee = f"from compilation import inner\n@inner\ndef answer():\n    return {answer}\n"
        (tmp_path / "callee.py").write_text(callee)
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    shutil.copy(compilation.__file__, tmp_path)
    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(1), run(1), run(2)] == [["compiling", "1"], ["1"], ["compiling", "2"]]
