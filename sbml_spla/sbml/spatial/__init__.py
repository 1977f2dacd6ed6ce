"""The SBML spatial package, as plain frozen data."""
