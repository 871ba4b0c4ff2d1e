"""Simulation member by member, with no diagram. The modules fall into four groups, in the order of their work.

1. Building. `layout` turns a plant, and `drawn` a diagram, into the linked dataclasses of `records` and `run`, with the
   help of `assembly`. `terms` and `statuses` give the conditions. From the rough rates of `paces`, `importance` works
   out how near each state is to a stop. `memory` packs it all into one array, the image of a *machine*.
2. The compiled loop, which `pointers` lets numba run on that array. `paths` goes from event to event. `moves` applies
   the plant's rule, with `clocks`, `lines` (queues and standbys) and `counting`. `branches` splits a path where
   `weighing` says that a stop has come nearer, and `tallies` adds up what happens. `controls` adds up the path's luck.
   The branches and the control variates both go by `hazards` and `waits`.
3. Running, from Python. `runs` makes one run, and the pilot runs. `batches` makes many independent ones. `steadying`
   takes their luck out of them, and `outcomes` warns of rare transitions that they may have missed.
4. The three questions: `study` for the long run and MTSF, `variants` for changes to a plant, and `curves` for measures
   in time.
"""
