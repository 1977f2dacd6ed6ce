"""Every geometry, reduced to one graph of subvolumes."""
