"""The futures that each stand may have, from a table or from curves and treatments."""
