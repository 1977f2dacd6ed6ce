"""Speed and accuracy, beside their targets. Run ``python -m benchmarks --help`` in a checkout."""
