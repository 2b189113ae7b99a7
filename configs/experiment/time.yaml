# @package _global_
# RL and VNS under the same time limits, for the plot of gap against time.
name: time
tables: [methods]
methods:
  - rl-insert
  - {method: rl-insert, grid: {time_limit: [0.3, 1, 3]}}
  - {method: regret, grid: {time_limit: [0.3, 1, 3]}}
  - {method: rl-route, grid: {time_limit: [0.3, 1, 3]}}
  - {method: gvns, grid: {time_limit: [0.3, 1, 3]}}
  - {method: search, grid: {time_limit: [0.3, 1, 3]}}
