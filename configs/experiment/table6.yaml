# @package _global_
# The best of the variants of tables 3 to 5 on each instance.
name: table6
tables: [best]
methods:
  - method: bvns
    paper: own
    grid:
      construction: [cheapest, farthest, nearest]
      shake: [swap, move]
      insertion: [greedy, random]
      local_search: [2-opt, 3-opt]
  - method: vnd
    paper: own
    grid:
      construction: [cheapest, farthest, nearest]
      moves: [two-point, one-point]
      insertion: [greedy, random]
      local_search: [2-opt, 3-opt]
  - method: gvns
    paper: own
    grid:
      construction: [cheapest, farthest, nearest]
      shake: [swap, move]
      insertion: [greedy, random]
