"""Language profiles, cleaning, binarization and unknown words."""
