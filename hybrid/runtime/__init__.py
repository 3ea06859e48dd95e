"""How kernels are compiled, and how child processes are started."""
