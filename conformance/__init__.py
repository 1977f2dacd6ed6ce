"""Hold sbml-spla to the SBML Test Suite and to BioModels, through its public API alone: ``python -m conformance``."""
