"""The top Lyapunov exponent lim ln‖X‖/t of single paths, where it takes no sampling.

| Module       | Its job                                                        |
|--------------|----------------------------------------------------------------|
| `modes`      | The scalar equations into which a triangular system falls      |
| `quadrature` | E ln|m| for the random factor m by which a step multiplies one |
| `scheme`     | The scheme's exponent                                          |
| `equation`   | The equation's exponent                                        |

`simulation/lyapunov.py` samples the exponent of every other scheme and system.
"""
