"""The regenerative point graphical technique, one step a module.

1  structure            which entries to states are regeneration points
2  period               what happens from one to the next
3  kernel               p_ij and μ_i, which `tables` gives as the papers print them
4  chain                the chain of regenerative entries, and its closed classes
5  circuits             the primary, secondary and tertiary circuits, and the base state ξ
6  path_probabilities   V_ξ,j as the sum over paths and circuits; `folding` gives the same V sooner
7  long_run             availability, MTSF and the other measures

`engine` takes these steps at one point, `batch` at many, and `explain` shows the work. The subpackages only compute:
`integrals` for step 3, `methods` to choose a way to V, `large` in compiled code, and `arithmetic` for all of them.
`links` keeps what a later solve can use again.
"""
