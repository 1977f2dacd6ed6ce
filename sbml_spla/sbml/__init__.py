"""SBML to and from plain frozen data. This is the only package that imports libsbml, and only when it must."""
