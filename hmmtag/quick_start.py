"""What makes a process of hmmtag's own start and end sooner. A user's own is left as it is."""

import atexit
import gc
import sys
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any

LOADED = 800_000  # objects; a little more than the libraries and a report make


def start_quickly() -> None:
    # The libraries' objects all live on. Searching them for garbage, as they come and again at the
    # exit, would take a quarter of a short run.
    gc.set_threshold(LOADED, 10, 10)
    atexit.register(gc.freeze)

    # emcee would load all of scipy.stats for this move, which hmmtag does not offer.
    stand_in = ModuleType("emcee.moves.kde")
    vars(stand_in)["KDEMove"] = None
    sys.modules.setdefault(stand_in.__name__, stand_in)

    _put_off("formulaic")  # hmmtag needs only its parser, which is a twentieth of it


def _put_off(name: str) -> None:
    """Let a package's modules be imported one by one, until something of its own is asked for."""
    if name in sys.modules or (spec := find_spec(name)) is None:
        return
    package = sys.modules[name] = module_from_spec(spec)

    def load(attribute: str) -> Any:
        del vars(package)["__getattr__"]
        assert spec.loader
        spec.loader.exec_module(package)
        return getattr(package, attribute)

    vars(package)["__getattr__"] = load
