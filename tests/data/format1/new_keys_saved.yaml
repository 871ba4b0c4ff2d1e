format: 1
name: Seal and spare
description: "One pump works and one stands by.\nA repair that is interrupted goes on where it stopped."
time_unit: hour
initial: both
resume: [g]

parameters:
  lambda: {value: 87.6/year, description: "Leaks, from the log"}
  caught: "100%"
  price:

activities:
  g: {law: deterministic(value=3000 min), description: A new seal}

states:
  none: {status: failed, pos: [2, -0.5]}
  both: {status: up, pos: [0, 0], description: As good as new}
  one: {status: reduced, pos: [1, 0]}

transitions:
  - {from: none, to: one, after: g}
  - {from: both, to: one, rate: caught*lambda, description: The working pump leaks}
  - {from: one, to: none, rate: 10000000 FIT}
  - {from: one, to: both, after: g}

measures:
  cost: {expression: price*count(g), description: Seals bought}
