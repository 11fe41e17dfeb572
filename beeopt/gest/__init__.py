"""beeopt's algorithms as a generator of the gest-api standard, for libEnsemble and its like.

    generator = beeopt.gest.Generator(vocs, algorithm="nsga2", seed=1)
    points = generator.suggest(8)
    generator.ingest([point | simulate(point) for point in points])

It needs the extra `gest`.
"""

import importlib.util

if importlib.util.find_spec("gest_api") is None:
    raise ModuleNotFoundError("beeopt.gest needs gest-api: install beeopt[gest]", name="gest_api")

from beeopt.gest.generator import Generator

__all__ = ["Generator"]
