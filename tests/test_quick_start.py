"""A command loads no more than it needs, and what it puts off is still there for a user's code."""

import subprocess
import sys
from pathlib import Path

import hmmtag

STUDY = Path(hmmtag.__file__).parent / "examples" / "starter" / "study.toml"
SLOW = ["matplotlib", "emcee", "scipy.special", "scipy.sparse", "formulaic.materializers"]
CHECK = f"""
import sys
from hmmtag.cli import main
sys.argv[1:] = ["check", {str(STUDY)!r}]
try:
    main()
except SystemExit as end:
    assert not end.code
"""


def last_line(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1]


def test_check_loads_no_slow_library_no_compiler_and_no_other_family():
    hmmtag.load_study(STUDY)  # which compiles any kernel that is not yet stored
    names = [*SLOW, "numba.np.arraymath", "hmmtag.families.barker", "hmmtag.data.acoustic.read"]
    assert last_line(f"{CHECK}\nprint([x for x in {names} if x in sys.modules])") == "[]"


def test_a_users_structure_file_would_get_the_whole_of_formulaic():
    use = "import pandas\nfrom formulaic import model_matrix\n"
    use += "print(model_matrix('x', pandas.DataFrame({'x': [1, 2]})).shape)"
    assert last_line(f"{CHECK}\n{use}") == "(2, 2)"
