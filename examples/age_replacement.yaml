format: 1
name: A wearing part, replaced at age T or on failure
time_unit: hour

parameters:
  T: 400                # the age at which a working part is replaced
  planned_cost: 200
  failure_cost: 2500

activities:
  life: weibull(shape=3, scale=900)
  age_limit: deterministic(value=T)
  swap: deterministic(value=4)
  repair: lognormal(mean=48, sd=30)

states:
  running: up
  planned: down
  broken: failed

transitions:
  - {from: running, to: broken, after: life}
  - {from: running, to: planned, after: age_limit}
  - {from: planned, to: running, after: swap}
  - {from: broken, to: running, after: repair}

measures:
  cost: planned_cost*count(swap) + failure_cost*count(repair)
