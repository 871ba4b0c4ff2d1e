name: Water process system with inspection of minor faults, as units
source: Water process system of the Panipat thermal power plant, International Journal of Applied Mathematical Research

parameters:
  lambda1: 0.0028     # major faults
  lambda2: 0.0082     # minor faults
  x: 0.0023           # a minor fault is in a non-redundant subsystem
  y: 1 - x
  a: 0.8895           # a fault in a redundant subsystem is of type I
  b: 1 - a
  alpha1: 0.008
  alpha2: 0.02
  beta: 0.005
  beta1: 0.0409
  beta2: 0.0428
  beta3: 0.005
  # Not in the paper: assumed.
  C0: 20000
  C1: 10000
  C2: 1500
  C3: 4000
  C4: 5000

activities:
  i1: exponential(rate=alpha1)    # inspection of the system
  i2: exponential(rate=alpha2)    # inspection of a redundant subsystem
  g: exponential(rate=beta)       # major repair
  g1: exponential(rate=beta1)     # minor repair, non-redundant
  g2: exponential(rate=beta2)     # minor repair, type I
  g3: exponential(rate=beta3)     # minor repair, type II

units:
  system:
    states:
      good: up
      inspection: {status: reduced, crew: true}
      major: {status: failed, crew: true}
      minor: {status: reduced, crew: true}
      redundant: {status: reduced, crew: true}
      type_1: {status: reduced, crew: true}
      type_2: {status: reduced, crew: true}
    transitions:
      - {from: good, to: inspection, rate: lambda2}
      - {from: good, to: major, rate: lambda1}
      - {from: inspection, to: minor, after: i1, probability: x}
      - {from: inspection, to: redundant, after: i1, probability: y}
      - {from: major, to: good, after: g}
      - {from: minor, to: good, after: g1}
      - {from: redundant, to: type_1, after: i2, probability: a}
      - {from: redundant, to: type_2, after: i2, probability: b}
      - {from: type_1, to: good, after: g2}
      - {from: type_2, to: good, after: g3}

measures:
  busy_inspection: time(i1, i2)
  busy_repair: time(g, g1, g2, g3)
  profit: C0*time(up) + C1*time(reduced) - C2*busy_inspection - C3*busy_repair - C4
