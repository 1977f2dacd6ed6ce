"""The results of the SPLA paper, measured again: ``python -m reproduction``."""
