"""``python -m sbml_spla``."""

from sbml_spla.cli import main

if __name__ == "__main__":
    main()
