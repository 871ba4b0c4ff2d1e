name: Boiler with two forced-draught fans, minor and major boiler failures
time_unit: hour
parameters: {lambda: 0.0001186, lambda1: 0.0001171, lambda2: 0.000101295, p: 0.8, q: 1 - p,
             alpha: 0.00738, gamma: 0.0008733, alpha1: 0.024272, alpha2: 0.048544}
units:
  boiler:
    priority: 1
    modes:
      minor: {failure: p*lambda, repair: exponential(rate=alpha)}
      major: {failure: q*lambda, repair: exponential(rate=gamma)}
  fan1: {failure: lambda1, repair: exponential(rate=alpha1)}
  fan2: {failure: lambda2, repair: exponential(rate=alpha2)}
system:
  preempt: true
  works: boiler and (fan1 or fan2)
  full: boiler and fan1 and fan2
measures:
  busy: time(busy)
  replacements: count(boiler_major_repair)
