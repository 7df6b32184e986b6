"""The interface of a hash family."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from lshdb.arrays import HashValues, Mask
from lshdb.errors import OptionError
from lshdb.measures import Measure
from lshdb.settings import Settings, check_banding, check_seed, finite_number


class Family(ABC):
    """Hash functions on which two items agree more often the better they score.

    Indyk and Motwani, "Approximate nearest neighbors: towards removing the curse of
    dimensionality", STOC 1998.
    """

    scheme: ClassVar[str]  # the name under which the family is recorded in the file
    measure: ClassVar[Measure]
    needs_width: ClassVar[bool] = False
    has_rule_of_thumb: ClassVar[bool] = False  # whether the S-curve is steepest near (1/b)^(1/r)
    default_rows: ClassVar[int]
    row_choices: ClassVar[tuple[int, ...]]  # the numbers of rows that a build compares
    tuning_grid: ClassVar[str]  # the bands x rows that `tune` tries
    signature_budget: ClassVar[int]  # the preferred limit on words, when choosing for a threshold
    coefficients: bytes

    def __init__(self, settings: Settings, coefficients: bytes | None = None) -> None:
        """Take stored coefficients, or draw new ones from the seed in the settings."""
        self.check(settings)
        self.settings = settings
        self.words = self.signature_words(settings.bands, settings.rows)

    @staticmethod
    @abstractmethod
    def signature_words(bands: int, rows: int) -> int:
        """Return the length of a signature, in 32-bit words."""

    @abstractmethod
    def signatures(self, items: Any) -> HashValues:
        """Return the signatures of items that are packed in arrays, in the shape (items, words)."""

    @abstractmethod
    def signature(self, item: Any) -> HashValues:
        """Return the signature of one item, which is in the form that a query has."""

    def on_boundary(self, items: Any) -> Mask:
        """Return a mask of the signature words that another machine might round differently."""
        return np.zeros(self.words, np.bool_)

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Raise `OptionError` unless this family can hash under these settings."""
        check_banding(settings.bands, settings.rows)
        check_seed(settings.seed)
        if cls.checked_width(settings.width) is None and cls.needs_width:
            raise OptionError(
                f"an empty {settings.metric} index has no data to choose a bucket width from; give "
                "a width of about 4 times the distance between near neighbours, or use build"
            )

    @classmethod
    def checked_width(cls, width: object) -> float | None:
        """Return the width as a float, or None. Raise `OptionError` if it is not valid here."""
        if width is None:
            return None
        if not cls.needs_width:
            metric = cls.measure.name
            raise OptionError(f"width is for the euclidean metric, not {metric}; leave it out")
        if (value := finite_number("width", width)) < 1e-300:
            raise OptionError(f"width must be above 0, not {value:g}")
        return value
