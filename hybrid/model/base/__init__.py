"""What every part of the model uses: arrays, errors, names and the tolerance."""
