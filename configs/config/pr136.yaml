name: pr136
targets: 135
vehicles: 3
radius: 516
headings: 8
box: [3100, 1965, 14425, 11035]
clustered: 0
