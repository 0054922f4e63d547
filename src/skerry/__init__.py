"""Tell whether a huge mask is in one piece, show where it is not, and mend it.

A mask may be an image, a volume or a label map, in a file, at a URL or in an array.

The names in `__all__`, here and in `skerry.research`, are the public interface. Each is imported
when first used, so that `import skerry` costs nothing.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from skerry._api.check import check as check
    from skerry._api.check import is_connected as is_connected
    from skerry._api.close_gaps import close_gaps as close_gaps
    from skerry._api.components import components as components
    from skerry._api.contacts import contacts as contacts
    from skerry._api.count import count as count
    from skerry._api.estimate import estimate as estimate
    from skerry._api.fill_holes import fill_holes as fill_holes
    from skerry._api.gaps import gaps as gaps
    from skerry._api.joined import joined as joined
    from skerry._api.label import label as label
    from skerry._api.necks import necks as necks
    from skerry._api.outline_features import Outline as Outline
    from skerry._api.outline_features import Outlines as Outlines
    from skerry._api.outlines import outlines as outlines
    from skerry._api.path import path as path
    from skerry._api.repair import repair as repair
    from skerry._api.report import report as report
    from skerry._api.sieve import sieve as sieve
    from skerry._api.verify import verify as verify
    from skerry._distances.route import Route as Route
    from skerry._editing.repair.result import Repair as Repair
    from skerry._errors import SkerryError as SkerryError
    from skerry._errors import SkerryWarning as SkerryWarning
    from skerry._masks.function import from_function as from_function
    from skerry._masks.mask import Mask as Mask
    from skerry._masks.opening import open as open
    from skerry._sampling.bounds import Survey as Survey
    from skerry._sampling.estimate import Estimate as Estimate
    from skerry._sampling.plans import Plan as Plan
    from skerry._sampling.plans import plan as plan
    from skerry._verdict import Verdict as Verdict
    from skerry._verdict import Witness as Witness

__version__ = "0.2.0"

_HOMES = {
    "Estimate": "_sampling.estimate",
    "Mask": "_masks.mask",
    "Outline": "_api.outline_features",
    "Outlines": "_api.outline_features",
    "Plan": "_sampling.plans",
    "Repair": "_editing.repair.result",
    "Route": "_distances.route",
    "SkerryError": "_errors",
    "SkerryWarning": "_errors",
    "Survey": "_sampling.bounds",
    "Verdict": "_verdict",
    "Witness": "_verdict",
    "check": "_api.check",
    "close_gaps": "_api.close_gaps",
    "components": "_api.components",
    "contacts": "_api.contacts",
    "count": "_api.count",
    "estimate": "_api.estimate",
    "fill_holes": "_api.fill_holes",
    "from_function": "_masks.function",
    "gaps": "_api.gaps",
    "is_connected": "_api.check",
    "joined": "_api.joined",
    "label": "_api.label",
    "necks": "_api.necks",
    "open": "_masks.opening",
    "outlines": "_api.outlines",
    "path": "_api.path",
    "plan": "_sampling.plans",
    "repair": "_api.repair",
    "report": "_api.report",
    "sieve": "_api.sieve",
    "verify": "_api.verify",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name == "research":
            return _import_module("skerry.research")
        if name not in _HOMES:
            raise AttributeError(f"module 'skerry' has no attribute {name!r}")
        globals()[name] = value = getattr(_import_module(f"skerry.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "research"]
