"""All that touches Numba's internals: compiling, bare arrays and vectors."""
