# @package _global_
# The variants of GVNS. The paper gave each 600 s.
name: table5
tables: [improvement]
methods:
  - method: gvns
    paper: own
    grid:
      construction: [cheapest, farthest, nearest]
      shake: [swap, move]
      insertion: [greedy, random]
