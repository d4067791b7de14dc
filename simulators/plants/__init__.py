"""The bundled plants: every `Plant` that a module here defines."""

import importlib
import pkgutil

from simulators.plant import Plant


def catalogue() -> dict[str, Plant]:
    modules = (importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return {plant.name: plant for module in modules for plant in vars(module).values() if isinstance(plant, Plant)}
