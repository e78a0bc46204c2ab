"""A model as a PCFG that other parsers read, and their derivations back."""
