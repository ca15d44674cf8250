"""What a real bench adds to an ideal model, and the search for it."""
