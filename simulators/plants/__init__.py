"""The bundled plants. Each module here defines one, as `PLANT`."""

import importlib
import pkgutil

from simulators.plant import Plant


def catalogue() -> dict[str, Plant]:
    modules = (importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return {module.PLANT.name: module.PLANT for module in modules}
