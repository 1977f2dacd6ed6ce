"""Models from and for other tools: SBML-spatial, flat SBML and COMBINE archives."""
