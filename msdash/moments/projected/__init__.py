"""S of a large sparse system, by Galerkin projection on a subspace that grows.

| Module              | Job                                                                    |
|---------------------|------------------------------------------------------------------------|
| `coordinates`       | an equivalent system, on which a projection behaves well               |
| `system`            | what is found once for that system, such as its factorisations         |
| `scores`            | how a scheme treats one mode of the drift                              |
| `modes`             | the eigenvectors of the drift that a scheme damps least                |
| `subspace`          | the basis, and matrices projected on it                                |
| `reduced`           | S on the subspace, and its dominant eigenpair                          |
| `uniform`           | that eigenpair, where the noise multiplies the whole state alike       |
| `enrichment`        | the directions by which the subspace grows                             |
| `factors`           | the factorisations that certificates share                             |
| `certificates`      | Lyapunov certificates, for `verify.low_rank` to check                  |
| `step_certificates` | the same for a scheme that is no θ-method                              |
| `certificate_core`  | the low-rank part of both                                              |
| `workspace`         | what is kept from one question to the next                             |
| `estimate`          | the growth of the subspace, until ρ(S) on it converges                 |
| `bounds`            | proved bounds beside that estimate                                     |
| `obstacles`         | what is said where there is no reliable estimate                       |
| `galerkin`          | estimate and bounds as a `SpectralSolver`                              |
| `conserved`         | the system without its conserved directions                            |
| `curve`             | the mean square over time                                              |
| `operator`          | all of this as a `MomentOperator`                                      |

`docs/large.md` describes the methods and their limits.
"""
