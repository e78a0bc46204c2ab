"""Why a sentence got its parse."""

DEFAULT_RUNNERS_UP = 3
