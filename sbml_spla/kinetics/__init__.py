"""From SBML laws to channels, propensities and their derivatives, in sympy."""
