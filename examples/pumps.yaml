name: Two pumps, one in cold standby
time_unit: hour
parameters: {lambda: 0.002}
activities:
  g: weibull(shape=2, mean=24)      # the repair
states: {S0: up, S1: up, S2: failed}
transitions:
  - {from: S0, to: S1, rate: lambda}
  - {from: S1, to: S0, after: g}
  - {from: S1, to: S2, rate: lambda}
  - {from: S2, to: S1, after: g}
