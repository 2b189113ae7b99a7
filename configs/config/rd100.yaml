name: rd100
targets: 99
vehicles: 3
radius: 57
headings: 8
box: [3.24542, 1.16433, 977.601, 981.97]
clustered: 0
