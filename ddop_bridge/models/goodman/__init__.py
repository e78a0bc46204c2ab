"""All fragments, through Goodman's reduction to a PCFG (Bod 2003, section 2)."""
