# @package _global_
# The variants of BVNS. The paper gave each 600 s.
name: table3
tables: [improvement]
methods:
  - method: bvns
    paper: own
    grid:
      construction: [cheapest, farthest, nearest]
      shake: [swap, move]
      insertion: [greedy, random]
      local_search: [2-opt, 3-opt]
