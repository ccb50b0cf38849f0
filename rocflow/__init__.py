"""Reduced models of laminar flow and heat transfer, with error bars.

    model = rocflow.train("cylinder")
    model(Re=20)["drag"]

`docs/python.md` is the manual. Each name is imported when it is first used, so that `import rocflow` is quick.
"""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rocflow.app.python.answer import Answer
    from rocflow.app.python.entry import Client, connect, load, solve, train
    from rocflow.app.python.failures import Error, InputError, RocflowWarning
    from rocflow.app.python.model import Model
    from rocflow.app.python.studies.calibration import Calibration
    from rocflow.app.python.studies.front import Front
    from rocflow.app.python.studies.optimization import Optimum
    from rocflow.app.python.studies.sensitivity import Sensitivity

__all__ = [
    "Answer",
    "Calibration",
    "Client",
    "Error",
    "Front",
    "InputError",
    "Model",
    "Optimum",
    "RocflowWarning",
    "Sensitivity",
    "connect",
    "load",
    "solve",
    "train",
]

if not (
    _Path(__file__).parent / "solver"
).is_dir():  # a checkout without symbolic links has the folders beside this one
    __path__.append(str(_Path(__file__).parents[1]))

_MODULES = {
    **dict.fromkeys(["Client", "connect", "load", "solve", "train"], "entry"),
    **dict.fromkeys(["Error", "InputError", "RocflowWarning"], "failures"),
    "Answer": "answer",
    "Model": "model",
    "Calibration": "studies.calibration",
    "Front": "studies.front",
    "Optimum": "studies.optimization",
    "Sensitivity": "studies.sensitivity",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'rocflow' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"rocflow.app.python.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
