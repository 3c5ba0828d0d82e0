"""Seeded Monte Carlo estimates of FDR, pFDR and power, in the papers' settings or in yours."""

from .._nulls.mixture import NormalMixture
from ._methods import METHODS
from ._monte_carlo import Rates, monte_carlo
from ._settings import SETTINGS, Setting, setting

__all__ = ["METHODS", "SETTINGS", "NormalMixture", "Rates", "Setting", "monte_carlo", "setting"]
