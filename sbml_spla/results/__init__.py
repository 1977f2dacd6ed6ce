"""What a simulation gives: labelled arrays, their storage and their pictures."""
