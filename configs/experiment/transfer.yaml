# @package _global_
# rl-insert on other sizes, with config=pr76 and a change such as config.targets=200.
name: transfer-${config.targets}-${config.vehicles}
random_instances: 20
checkpoint: shipped
tables: [methods]
methods:
  - {method: search, time_limit: 1}
  - {method: rl-insert, samples: 16}
  - rl-insert
  - sweep
