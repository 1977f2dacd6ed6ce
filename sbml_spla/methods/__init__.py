"""The simulation methods, one module each, over shared samplers and queues."""
