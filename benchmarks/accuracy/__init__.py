"""Models whose right answers are known, and how far a method is from them."""
