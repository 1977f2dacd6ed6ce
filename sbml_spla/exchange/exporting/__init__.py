"""From a model in its space to SBML that other tools run."""
