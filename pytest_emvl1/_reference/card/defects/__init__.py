"""The named defects of the reference cards."""

from ...defect import Defect
from ..card import Design

DEFECTS: list[Defect[Design]] = []
