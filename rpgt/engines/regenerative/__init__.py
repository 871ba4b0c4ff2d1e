"""The regenerative point graphical technique, one step a module.

structure            which entries to states are regeneration points
period               what happens from one to the next
kernel, tables       p_ij, μ_i and m_ij as numbers (`stays`, `carried` and `together` take the integrals)
circuits             the primary, secondary and tertiary circuits, and the base state ξ
path_probabilities   V_ξ,j as the sum over paths and circuits (`folding` and `large` give the same V sooner)
long_run             the measures
"""
