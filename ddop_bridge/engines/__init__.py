"""Words in, derivations or a forest out."""
