format: 1
name: Pumps and a valve in changing weather
time_unit: hour

parameters:
  lambda: 87.6/year

activities:
  g: weibull(shape=2, mean=1 day)

units:
  pump: {count: 2, needed: 1, failure: lambda, repair: g, description: Either is enough}
  valve:
    states:
      good: up
      stuck: {status: failed, crew: fitters}
    transitions:
      - {from: good, to: stuck, rate: 1/950, tags: [jam]}
      - {from: stuck, to: good, after: exponential(mean=50)}
  meter:
    modes:
      drift: {mtbf: 40 days, mttr: 40}

environment:
  weather:
    states: [calm, storm]
    transitions:
      - {from: calm, to: storm, rate: 1/200}
      - {from: storm, to: calm, rate: 1/50}

system:
  crews: {fitters: unlimited}
  failures_while_failed: true

measures:
  stormy: time(weather.storm)
