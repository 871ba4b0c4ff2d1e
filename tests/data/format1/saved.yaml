format: 1
name: "Every key: <b> & λ"
source: A test of the format
time_unit: hour
initial: all well

parameters:
  λ₁: 0.001
  p: 0.25
  q: 1 - p

activities:
  a: exponential(mean=2)
  b: erlang(shape=2, rate=1)
  c: gamma(shape=1.5, scale=2)
  d: weibull(shape=2, mean=4)
  e: lognormal(mean=5, sd=1)
  f: deterministic(value=6)
  g: uniform(low=6, high=8)
  unused: general

states:
  "0": {status: failed}
  all well: {status: up, label: "P_o, P_s", tags: [new, no spare]}
  worn: {status: reduced, capacity: q}
  stopped: {status: down, label: "=A1"}
  "4": {status: failed}
  "5": {status: failed}
  "6": {status: failed}
  "no": {status: failed}

transitions:
  - {from: "0", to: all well, after: a}
  - {from: all well, to: worn, rate: λ₁, tags: [wear]}
  - {from: worn, to: stopped, after: b, probability: p}
  - {from: worn, to: "0", after: b, probability: q}
  - {from: stopped, to: "4", after: c}
  - {from: stopped, to: stopped, rate: 0, restart: true}
  - {from: "4", to: "5", after: d}
  - {from: "4", to: "4", rate: 0, restart: [d]}
  - {from: "5", to: "6", after: e}
  - {from: "6", to: "no", after: f}
  - {from: "no", to: all well, after: g}

measures:
  calls: count(wear) + entries(stopped)
  fresh: "time(\"no spare\")"
