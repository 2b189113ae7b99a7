# @package _global_
# The policies and their control, each with the router and without. Add time_limit= or samples=.
name: routing
checkpoint: shipped
methods:
  - rl-insert
  - {method: rl-insert, effort: 0, step_effort: 0}
  - regret
  - {method: regret, effort: 0, step_effort: 0}
  - rl-route
  - {method: rl-route, effort: 0}
