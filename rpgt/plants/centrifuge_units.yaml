name: Centrifuge with minor, major and neglected faults, as units
source: R. Kumar and P. Bhatia, "Performance and Profit Evaluations of a Stochastic Model on Centrifuge System Working in Thermal Power Plant Considering Neglected Faults"

parameters:
  lambda1: 0.0019     # major faults
  lambda2: 0.0022     # minor faults
  lambda3: 0.0018     # neglected faults
  a: 0.3672           # a major fault cannot be repaired
  b: 1 - a
  beta1: 0.3846
  beta2: 0.3097
  gamma: 0.3177
  delta: 0.005        # one of the three values that the paper plots
  # Not in the paper: assumed.
  alpha: 0.5
  C0: 1000
  C1: 200
  C2: 100
  C3: 300
  C4: 800
  C: 600

activities:
  i: exponential(rate=alpha)      # inspection
  g1: exponential(rate=beta1)     # minor repair
  g2: exponential(rate=beta2)     # major repair
  h: exponential(rate=gamma)      # replacement
  k: exponential(rate=delta)      # a neglected fault grows into a failure

units:
  centrifuge:
    states:
      good: up
      inspection: {status: failed, crew: true}
      minor: {status: down, crew: true}
      neglected: up
      replacement: {status: failed, crew: true}
      major: {status: failed, crew: true}
      minor_and_neglected: down
    transitions:
      - {from: good, to: inspection, rate: lambda1}
      - {from: good, to: minor, rate: lambda2}
      - {from: good, to: neglected, rate: lambda3}
      - {from: inspection, to: replacement, after: i, probability: a}
      - {from: inspection, to: major, after: i, probability: b}
      - {from: minor, to: good, after: g1}
      - {from: minor, to: minor_and_neglected, rate: lambda3}
      - {from: neglected, to: inspection, after: k}
      - {from: replacement, to: good, after: h}
      - {from: major, to: good, after: g2}
      - {from: minor_and_neglected, to: inspection, after: k}

measures:
  down_time: time(down)
  busy_inspection: time(i)
  busy_repair: time(g1, g2)
  busy_replacement: time(h)
  profit: C0*availability - C1*down_time - C2*busy_inspection - C3*busy_repair - C4*busy_replacement - C
