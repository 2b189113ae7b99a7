# @package _global_
# The variants of VND. The paper gave each 600 s.
name: table4
tables: [improvement]
methods:
  - method: vnd
    paper: own
    grid:
      construction: [cheapest, farthest, nearest]
      moves: [two-point, one-point]
      insertion: [greedy, random]
      local_search: [2-opt, 3-opt]
