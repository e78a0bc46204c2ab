"""Several voters on one sentence, with the tagger, the rescorer and their tuning."""
