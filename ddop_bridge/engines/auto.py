"""`--engine auto`: the first external program that passes its self-test, else the built-in one."""

import logging

from ddop_bridge.engines import ENGINES
from ddop_bridge.engines.external.programs import PROGRAMS
from ddop_bridge.engines.interface import Engine, EngineSettings
from ddop_bridge.storage.model import Model
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.tables import look_up

logger = logging.getLogger(__name__)


def best_engine(model: Model, settings: EngineSettings) -> Engine:
    for kind in PROGRAMS:
        try:
            if not (program := kind.find()):
                continue
            from ddop_bridge.engines.external.self_test import SECONDS, self_test

            verdict = self_test(program, min(SECONDS, max(settings.timeout, SECONDS / 4)))
            if verdict.failure:
                raise DdopError(f"in its self-test it {verdict.failure}")
            engine = look_up(ENGINES, kind.name, "engine")(model, settings)
        except DdopError as error:
            logger.warning("passing over %s: %s", kind.name, error)
            continue
        logger.info("using the engine %s (%s)", kind.name, program.path)
        if verdict.flaw:
            logger.warning("this %s %s", kind.name, verdict.flaw)
        return engine
    logger.info("using the engine builtin")
    return look_up(ENGINES, "builtin", "engine")(model, settings)
