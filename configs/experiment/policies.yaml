# @package _global_
# Policies and their controls on unseen instances, with config=pr76. The rule needs the checkout.
name: policies
random_instances: 100
checkpoint: shipped
workers: 2
tables: [methods]
methods:
  - {method: search, time_limit: 1}
  - {method: search, time_limit: 0.2}
  - {method: rl-insert, samples: 64}
  - rl-insert
  - {method: rl-insert, step_effort: 0}
  - {method: policy, policy: "examples/rule.py:SectorRule", label: hand-set rule}
  - {method: policy, policy: rl-insert, checkpoint: null, label: untrained rl-insert}
  - rl
  - sweep
