name: Main boiler, three low-pressure standby boilers and three fans, as units
source: U. Sharma and G. Sharma, "Semi-markov model for a power plant system comprising of three low pressure boilers and fans"
time_unit: hour

parameters:
  lambda: 0.00012
  # Not in the paper: assumed.
  lambda1: 0.0002
  lambda2: 0.00015
  lambda3: 0.00025
  lambda4: 0.0011
  lambda5: 0.0012
  lambda6: 0.0013
  beta: 0.01
  p: 0.05
  f: 0.04
  i: 0.03
  beta1: 0.02
  beta2: 0.025
  beta3: 0.03
  C0: 5000
  C1: 1200
  C2: 3000

activities:
  g: exponential(rate=beta)       # main boiler repair
  g1: exponential(rate=p)         # primary-air fan repair
  g2: exponential(rate=f)         # forced-draught fan repair
  g3: exponential(rate=i)         # induced-draught fan repair
  g4: exponential(rate=beta1)     # low-pressure boiler repairs
  g5: exponential(rate=beta2)
  g6: exponential(rate=beta3)

# As in the paper, the main boiler and its fans fail only while nothing is under repair.
units:
  boiler: {failure: lambda*(crew == 0), repair: g}
  primary_fan: {running: boiler, failure: lambda1*(crew == 0), repair: g1}
  forced_fan: {running: boiler, failure: lambda2*(crew == 0), repair: g2}
  induced_fan: {running: boiler, failure: lambda3*(crew == 0), repair: g3}
  low1: {running: not boiler, failure: lambda4, repair: g4}
  low2: {running: not boiler, failure: lambda5, repair: g5}
  low3: {running: not boiler, failure: lambda6, repair: g6}

system:
  works: (boiler and primary_fan and forced_fan and induced_fan) or (not boiler and low1 and low2 and low3)

measures:
  busy: time(g, g1, g2, g3, g4, g5, g6)
  visits: entries(g, g1, g2, g3, g4, g5, g6)
  profit: C0*availability - C1*busy - C2*visits
