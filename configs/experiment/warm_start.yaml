# @package _global_
# Whether a policy's plan helps the search, when the policy's time counts against the limit.
name: warm_start
methods: [search, rl-insert+search, rl+search]
checkpoint: shipped
time_limit: 1
seeds: [0, 1, 2]
tables: [methods]
