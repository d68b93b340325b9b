collect_ignore = ["record_diffrax.py"]  # It needs jax, which the tests do not.
