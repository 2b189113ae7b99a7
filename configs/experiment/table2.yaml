# @package _global_
# The construction heuristics, with k = 0.
name: table2
methods:
  - {method: insertion, rule: cheapest, paper: cheapest}
  - {method: insertion, rule: farthest, paper: farthest}
  - {method: insertion, rule: nearest, paper: nearest}
