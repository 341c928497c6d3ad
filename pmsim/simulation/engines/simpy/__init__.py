"""The reference engine: units are SimPy processes, and crews and spares are its resources."""
