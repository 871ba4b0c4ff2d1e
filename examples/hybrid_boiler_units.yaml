name: Hybrid boiler, three series units and one unit with two cold standbys
parameters: {m: 0.1, h: 0.6}
activities:
  repair: exponential(rate=h)
units:
  A: {failure: m, repair: repair, priority: 1}
  B: {failure: m, repair: repair, priority: 1}
  C: {failure: m, repair: repair, priority: 1}
  D: {failure: m, repair: repair, count: 3, running: 1}
system:
  preempt: true    # the crew leaves D for a unit that has stopped the plant
measures:
  busy: time(busy)
  visits: entries(busy)
