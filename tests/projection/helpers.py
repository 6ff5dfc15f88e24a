"""Rates, draws and a stand-in for a fit, which tests of the projection share."""

import warnings

import numpy as np
import xarray as xr

from estimation.messages import InputError
from resight.analyses.project import project
from resight.notices import ResightWarning
from resight.report.growth.contents import sections

# Ydenberg and Hemerik (2024), Table 1: value, sensitivity, elasticity.
TABLE_1 = {
    "S_J": (0.5307, 0.589, 0.313),
    "S_JN": (0.829, 0.377, 0.313),
    "S_Yo": (0.810, 0.097, 0.078),
    "S_Ym": (0.670, 0.299, 0.200),
    "S_AN": (0.894, 0.769, 0.687),
    "S_Ao": (0.894, 0.117, 0.104),
    "S_Am": (0.679, 0.678, 0.460),
    "P_Yo": (0.28, -0.046, -0.013),
    "P_Ao": (0.19, -0.170, -0.032),
    "F_Y": (0.835, 0.081, 0.068),
    "F_A": (1.5, 0.163, 0.245),
}
PARACAS = {name: row[0] for name, row in TABLE_1.items()}
PLOVER = [["F * S_juv", "F * S_juv"], ["S_ad", "S_ad"]]


def quietly(rates, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResightWarning)
        return project(rates, **{"seed": 1} | options)


def sandpipers(fit=None, **rates):
    return quietly(PARACAS | rates, life_cycle="over-summering", fit=fit)


def codes(result):
    return [notice.code for notice in result.notices]


def posterior(low, high, *, calendar=None, **attrs):
    shape = (2, 100, len(calendar)) if calendar else (2, 100)
    values = np.random.default_rng(0).uniform(low, high, shape)
    coords = {"year": list(calendar)} if calendar else {}
    return xr.DataArray(values, coords, ("chain", "draw", *coords), attrs=attrs)


def phi(value, years):
    return posterior(value, value, parameter="phi", years=years)


class Fit:
    def __init__(self, array):
        self.array, self.asked = array, []

    def draws(self, parameter, where):
        self.asked.append((parameter, where))
        if "colour" in where:
            raise InputError("the model has no colour.")
        return self.array


def growth_figures(result):
    """The report's figures of results, which leaves out the diagram of the life cycle."""
    figures = {stem: figure for section in sections(result) for stem, figure in section.figures.items()}
    del figures["life_cycle"]
    return figures
