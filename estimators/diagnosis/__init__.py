"""What is wrong with a run: the effects that its residuals call for, and where it contradicts its setup."""
