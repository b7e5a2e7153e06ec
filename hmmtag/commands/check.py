"""hmmtag check"""

import hmmtag
from hmmtag.commands.options import StructureFile, StudyFile


def check(study: StudyFile, structure: StructureFile = None) -> None:
    """Read and check a study, show what was understood, and fit nothing."""
    from hmmtag.study.structure_file import load_structure

    print(hmmtag.load_study(study, structure=load_structure(structure)).describe())
