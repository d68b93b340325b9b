"""Whether the mean square stays bounded where ρ(S) = 1.

| Module           | Its job                                                                    |
|------------------|----------------------------------------------------------------------------|
| `modes`          | The eigenvalues of a matrix that neither grow nor decay                    |
| `invariants`     | What one step conserves, and whether anything feeds that. The general test |
| `reduction`      | The modes that the equation conserves, removed once for every step size    |
| `waves`          | What a scheme does to such a mode                                          |
| `constant_terms` | A source and additive noise, as one more unknown                           |
| `large`          | The same for a sparse system, as far as deflation goes                     |
| `verdict`        | The answer at one step size                                                |
| `steps`          | The step sizes at which the mean square is bounded                         |
"""
