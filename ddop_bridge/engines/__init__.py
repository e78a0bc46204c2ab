"""Words in, derivations or a forest out."""

# Each entry is called with the model and the `EngineSettings`, and gives an `Engine`.
ENGINES = {
    "builtin": "engines.builtin.engine:BuiltinEngine",
}

DEFAULT_ENGINE = "builtin"
DEFAULT_DERIVATIONS = 1000
MAX_DERIVATIONS = 1_000_000
DEFAULT_THRESHOLD = 1e-4
DEFAULT_TIMEOUT = 600.0
MAX_SENTENCE_WORDS = 500
