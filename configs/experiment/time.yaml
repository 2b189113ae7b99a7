# @package _global_
# RL and VNS under the same time limits, for the plot of gap against time.
name: time
tables: [methods]
methods:
  - {method: rl-insert, grid: {time_limit: [0.3, 1, 10]}}
  - {method: rl-insert, effort: 0, step_effort: 0, grid: {time_limit: [0.3, 1, 10]}}
  - {method: regret, grid: {time_limit: [0.3, 1, 10]}}
  - {method: regret, effort: 0, step_effort: 0, grid: {time_limit: [0.3, 1, 10]}}
  - {method: rl-route, grid: {time_limit: [0.3, 1, 10]}}
  - {method: rl-route, effort: 0, grid: {time_limit: [0.3, 1, 10]}}
  - {method: gvns, grid: {time_limit: [0.3, 1, 10]}}
  - {method: search, grid: {time_limit: [0.3, 1, 10]}}
