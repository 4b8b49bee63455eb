"""The names by which the descriptions of columns refer to the photon models and their parameters."""

from magnetrawl.spectra import PHOTON_MODELS

_MODEL_NAMES = {
    "compt": "cut-off power-law (COMPT)",
    "bb2": "two-blackbody (BB+BB)",
    "ottb": "thermal bremsstrahlung (OTTB)",
    "bb": "blackbody (BB)",
    "pl": "power-law (PL)",
}
_QUANTITIES = {
    "alpha": "photon index alpha",
    "beta": "high-energy photon index beta",
    "epeak": "peak energy",
    "kt": "temperature kT",
    "kt_cool": "cool blackbody's temperature kT",
    "kt_hot": "hot blackbody's temperature kT",
    "frac_cool": "cool blackbody's fraction of the energy flux",
    "radius": "blackbody's radius",
    "radius_cool": "cool blackbody's radius",
    "radius_hot": "hot blackbody's radius",
}


def model_in_words(model: str) -> str:
    """Return the name of a photon model for a description. A model that is not listed here goes by its label."""
    return f"the {_MODEL_NAMES.get(model, PHOTON_MODELS[model].label)} model"


def quantity_in_words(name: str) -> str:
    """Return the name by which a description refers to a fitted parameter or to a blackbody's radius."""
    return f"the {_QUANTITIES.get(name, f'parameter `{name}`')}"
