"""The model: grammars, voters and settings in one versioned file."""
