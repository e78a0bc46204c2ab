"""Words in, derivations or a forest out."""

# Each entry is called with the model and the `EngineSettings`, and gives an `Engine`.
ENGINES = {
    "auto": "engines.auto:best_engine",
    "bitpar": "engines.external.engine:bitpar",
    "discodop": "engines.external.engine:discodop",
    "builtin": "engines.builtin.engine:BuiltinEngine",
}

DEFAULT_ENGINE = "auto"
DEFAULT_DERIVATIONS = 1000
MAX_DERIVATIONS = 100_000
DEFAULT_THRESHOLD = 1e-4
DEFAULT_TIMEOUT = 600.0
MAX_SENTENCE_WORDS = 500
